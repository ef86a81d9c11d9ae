/* Sequences of C calls with arbitrary arguments. Nothing may crash, leak or hang, results must be
 * finite, a network's proved bound must lie below every value, and a term's bounds must hold. */
#include "arguments.h"

enum { LONGEST_POINT = 200, MOST_CALLS = 12, MOST_POLLS = 2000 };

static brox_manifold *m, *wrapped;
static size_t len, sample_len, polls_left;
static double origin[LONGEST_POINT];
static int is_hosted;

static brox_objective *f;
static brox_solver *solver;
/* The objective's point is `nodes` points of m, and its data `data_count` points or samples. */
static size_t nodes, data_count;
static int holds_samples;
/* Its terms have this many values, and if `has_floor` keep each coordinate at or above `floors`. */
static size_t value_count;
static int has_floor;
static double floors[LONGEST_POINT];

static int is_interrupted(void *user) {
  (void)user;
  return polls_left == 0 || --polls_left == 0;
}

static int monitor(void *user, double done) {
  (void)user;
  EXPECT(done >= 0 && done <= 1);
  return rarely();
}

/* It may use or free its own solver. */
static int observer(void *user, const brox_progress *at) {
  (void)user;
  EXPECT(at->point_len == nodes * len && isfinite(at->value));
  if (rarely()) EXPECT(!ok(brox_solver_set_memory(solver, 5)));
  if (rarely()) {
    brox_solver_free(solver);
    solver = NULL;
  }
  return rarely();
}

/* The end of a callback that stands on the library, which may fail or lie. */
static int answer(brox_status status, double *out) {
  if (!ok(status)) *out = NAN;
  if (rarely()) *out = number();
  return rarely();
}

static int host_exp(void *user, const double *p, const double *v, double *q) {
  return answer(brox_manifold_exp(user, p, v, q), q);
}

static int host_log(void *user, const double *p, const double *q, double *v) {
  return answer(brox_manifold_log(user, p, q, v), v);
}

static int host_inner(void *user, const double *p, const double *u, const double *v, double *out) {
  return answer(brox_manifold_inner(user, p, u, v, out), out);
}

static int host_function(void *user, const double *p, double *value, double *g) {
  (void)user;
  const brox_status status = brox_manifold_log(m, p, origin, g);
  for (size_t k = 0; k < len; k++) g[k] = -g[k];
  if (ok(status) && ok(brox_manifold_inner(m, p, g, g, value))) *value /= 2;
  return answer(status, value);
}

static int host_operator(void *user, const double *p, const double *v, double *out) {
  (void)user, (void)p;
  memcpy(out, v, len * sizeof *v);
  return answer(BROX_OK, out);
}

/* Its values are `user` copies of the host's function, less 1. */
static int term_values(void *user, const double *p, double *c) {
  double g[LONGEST_POINT];
  const int status = host_function(NULL, p, c, g);
  for (size_t k = (size_t)user; k > 0; k--) c[k - 1] = c[0] - 1;
  return status;
}

static int term_gradient(void *user, const double *p, const double *w, double *g) {
  double value, sum = 0;
  const int status = host_function(NULL, p, &value, g);
  for (size_t k = 0; k < (size_t)user; k++) sum += w[k];
  for (size_t k = 0; k < len; k++) g[k] *= sum;
  return status;
}

static void expect_finite(const double *values, size_t count) {
  for (size_t k = 0; k < count; k++) EXPECT(isfinite(values[k]));
}

/* Raw numbers, repeats, or the images of tangent coordinates at the origin. */
static double *points(size_t count) {
  double *drawn = output(count * len), coordinates[LONGEST_POINT] = {0};
  const brox_manifold *native = is_hosted ? wrapped : m;
  const double spread = below(4) ? 0.25 : positive();
  for (double *p = drawn; p < drawn + count * len; p += len) {
    memcpy(p, origin, len * sizeof *p);
    for (size_t k = below(4); k > 0; k--)
      coordinates[below(brox_manifold_coordinate_len(native))] = spread * number();
    ok(brox_manifold_from_tangent(native, origin, coordinates, 1, 1, p));
    if (rarely()) p[below(len)] = number();
  }
  return drawn;
}

static void drop_objective(void) {
  brox_objective_free(f);
  brox_solver_free(solver);
  f = NULL, solver = NULL, value_count = 0, has_floor = 0;
}

static void drop_manifold(void) {
  drop_objective();
  brox_manifold_free(m);
  brox_manifold_free(wrapped);
  m = wrapped = NULL, is_hosted = 0;
}

static void new_manifold(void) {
  const size_t kind = below(6), n = 1 + below(rarely() ? 10 : 4);
  double c = below(2) ? positive() : 1;
  if (!(c >= 1e-100 && c <= 1e100)) c = 1;
  drop_manifold();
  memset(origin, 0, sizeof origin);
  sample_len = kind < 2 ? n * (kind + 1) : n;
  if (kind < 2) TRY((kind ? brox_manifold_hpd : brox_manifold_spd)(n, &m));
  if (kind == 2) TRY(brox_manifold_euclidean(n, &m));
  if (kind == 3) TRY(brox_manifold_positive(n, &m));
  if (kind == 4) TRY(brox_manifold_poincare_with_curvature(n, c, &m));
  if (kind == 5) TRY(brox_manifold_hyperboloid_with_curvature(n, c, &m));
  for (size_t k = 0; k < n; k++)
    origin[kind < 2 ? k * (n + 1) * (kind + 1) : k] = kind < 2 || kind == 3;
  if (kind == 5) origin[0] = 1 / sqrt(c);
  len = brox_manifold_point_len(m);
}

static void wrap_manifold(void) {
  brox_manifold *made;
  const brox_manifold *factors[] = {m, m};
  brox_manifold_callbacks host = {SIZE_OF(host), len,        len,  OR_NULL(host_exp),
                                  host_log,      host_inner, NULL, NULL};
  if (is_hosted || 2 * len > LONGEST_POINT) return;
  drop_objective();
  if (below(2)) {
    if (!ok(brox_manifold_custom(&host, m, &made))) return;
    wrapped = m, is_hosted = 1;
  } else {
    TRY(below(2) ? brox_manifold_power(m, 2, &made) : brox_manifold_product(factors, 2, &made));
    brox_manifold_free(m);
    memcpy(origin + len, origin, len * sizeof *origin);
    len *= 2;
  }
  m = made;
}

static void distances(void) {
  const size_t rows = below(20), columns = below(5);
  const double *p = points(rows), *q = points(columns);
  double *table = output(rows * columns), *square = output(rows * rows),
         *again = output(rows * columns);
  brox_references *references;
  if (ok(brox_manifold_distances(m, OR_NULL(p), rows, NULL, 0, threads(), OR_NULL(square))))
    for (size_t k = 0; k < rows * rows; k++)
      EXPECT(square[k] >= 0 && square[k] == square[k % rows * rows + k / rows]);
  if (!ok(brox_manifold_distances(m, p, rows, q, columns, threads(), table))) return;
  expect_finite(table, rows * columns);
  if (ok(brox_references_new(m, q, columns, threads(), &references)) &&
      ok(brox_references_distances(references, p, rows, below(2) ? monitor : NULL, NULL, again)) &&
      !is_hosted)
    EXPECT(memcmp(table, again, rows * columns * sizeof *table) == 0);
  brox_references_free(references);
}

static void tangents(void) {
  const size_t count = below(20), width = brox_manifold_coordinate_len(m);
  double *base = points(1), *p = points(count), *coordinates = output(count * width);
  brox_tangent_space *space;
  if (ok(brox_manifold_to_tangent(m, OR_NULL(base), p, count, threads(), coordinates)))
    expect_finite(coordinates, count * width);
  if (ok(brox_tangent_space_new(m, base, threads(), &space))) {
    ok(brox_tangent_space_to_tangent(space, p, count, monitor, NULL, below(2) ? p : coordinates));
    if (ok(brox_tangent_space_from_tangent(space, coordinates, count, monitor, NULL, p)))
      expect_finite(p, count * len);
  }
  brox_tangent_space_free(space);
}

static void operations(void) {
  double *p = points(1), *q = points(1), *v = output(len), *out = below(2) ? p : output(len);
  ok(brox_manifold_log(m, p, OR_NULL(q), v));
  ok(brox_manifold_riemannian_hessian(m, p, q, q, v, output(len)));
  ok(brox_manifold_transport(m, p, q, v, v));
  if (ok(brox_manifold_geodesic(m, p, q, number(), out))) expect_finite(out, len);
}

static void centres(void) {
  brox_groups groups = {SIZE_OF(groups), code(3), below(20), below(5), NULL, NULL, NULL, 0,
                        threads()};
  size_t count = groups.group_count * groups.group_size;
  if (below(2)) {
    groups.sizes = indices(groups.group_count, 5);
    count = 0;
    for (size_t k = 0; k < groups.group_count; k++) count += groups.sizes[k];
  }
  groups.points = OR_NULL(points(count));
  groups.weights = weights(count);
  groups.tolerance = rarely() ? number() : 0;
  double *out = output(groups.group_count * len);
  brox_status *verdicts = array(groups.group_count, sizeof *verdicts);
  if (!ok(brox_centres(m, &groups, below(2) ? monitor : NULL, NULL, out, verdicts))) return;
  for (size_t k = 0; k < groups.group_count; k++)
    if (ok(verdicts[k])) expect_finite(out + k * len, len);
}

static void adopt(brox_status status, size_t node_count, size_t count, int samples) {
  nodes = node_count, data_count = count, holds_samples = samples;
  if (ok(status) && ok(brox_solver_new(f, &solver)))
    TRY(brox_solver_set_max_evaluations(solver, 200));
}

static void scatter(void) {
  const size_t count = below(16);
  const double *samples = numbers(count * sample_len, number);
  brox_scatter_options how = {.struct_size = SIZE_OF(how), .kind = code(3), .threads = threads()};
  how.location = below(2) ? code(4) : 0;
  how.normalisation = below(4) ? 0 : code(4);
  how.target = code(4);
  how.skip_zeros = code(2);
  how.automatic_shrinkage = below(4) == 3;
  how.nu = positive();
  how.quantile = positive() / 3;
  how.shrinkage = below(2) ? positive() / 3 : 0;
  how.weights = weights(count);
  double *out = output(len), *location = output(sample_len), shrinkage;
  if (ok(brox_scatter(m, OR_NULL(samples), count, &how, out, location, &shrinkage, NULL))) {
    expect_finite(out, len);
    expect_finite(location, sample_len);
    EXPECT(shrinkage >= 0 && shrinkage <= 1);
  }
  drop_objective();
  adopt(brox_objective_scatter(m, samples, count, &how, &f), 1, count, 1);
}

static void network(void) {
  brox_network graph = {.struct_size = SIZE_OF(graph), .node_count = 1 + below(6)};
  graph.point_count = below(8);
  graph.points = OR_NULL(points(graph.point_count));
  graph.point_nodes = below(2) ? indices(graph.point_count, graph.node_count) : NULL;
  graph.point_weights = weights(graph.point_count);
  graph.point_power = 1 + code(2);
  graph.edge_count = below(12);
  graph.edges = OR_NULL(indices(2 * graph.edge_count, graph.node_count));
  graph.edge_weights = weights(graph.edge_count);
  graph.edge_power = 1 + code(2);
  drop_objective();
  adopt(brox_objective_network(m, &graph, &f), graph.node_count, graph.point_count, 0);
}

static void denoise(void) {
  brox_grid grid = {.struct_size = SIZE_OF(grid), .axis_count = (size_t)(1 + code(3))};
  size_t *shape = array(grid.axis_count, sizeof *shape), cells = 1, inside = 0, edges;
  for (size_t k = 0; k < grid.axis_count; k++)
    cells *= shape[k] = (size_t)(1 + code(grid.axis_count > 2 ? 2 : 4));
  uint8_t *mask = array(cells, 1);
  for (size_t k = 0; k < cells; k++) inside += (mask[k] = (uint8_t)(7 - below(8))) != 0;
  grid.shape = OR_NULL(shape);
  grid.mask = mask;
  grid.spacing = weights(grid.axis_count);
  const brox_denoising how = {SIZE_OF(how), positive(), weights(cells), code(3), code(3), code(2)};
  double *image = points(cells);
  if (ok(brox_grid_edges(&grid, how.weight, 1 + code(2), NULL, NULL, &edges)))
    ok(brox_grid_edges(&grid, how.weight, 1, array(2 * edges, sizeof(size_t)), output(edges),
                       &edges));
  drop_objective();
  adopt(brox_objective_denoising(m, &grid, image, &how, &f), inside, inside, 0);
  if (below(2))
    ok(brox_denoise(m, &grid, image, &how, below(2) ? image : output(cells * len), NULL));
}

static void objective(void) {
  const size_t kind = below(4), count = below(20);
  const double *data = OR_NULL(points(count)), *w = weights(count);
  brox_objective_callbacks host = {.struct_size = SIZE_OF(host), .value_gradient = host_function};
  host.flags = (uint32_t)code(2);
  host.hessian = below(2) ? host_operator : NULL;
  host.precondition = below(2) ? host_operator : NULL;
  drop_objective();
  if (kind == 0) adopt(brox_objective_mean(m, data, count, w, &f), 1, count, 0);
  if (kind == 1) adopt(brox_objective_median(m, data, count, w, &f), 1, count, 0);
  if (kind == 2) adopt(brox_objective_minimax(m, data, count, &f), 1, count, 0);
  if (kind == 3) adopt(brox_objective_custom(m, &host, NULL, &f), 1, count, 0);
}

static brox_term term(void) {
  brox_term made = {.struct_size = sizeof made, .kind = 1 + code(13), .count = 1 + below(9)};
  made.group_size = below(2) ? 0 : below(5);
  if (made.kind >= BROX_TERM_BETWEEN || rarely()) made.factor = below(2) ? indices(1, 3) : NULL;
  if (made.kind == BROX_TERM_BOUNDS) {
    made.lower = below(4) ? points(1) : NULL, made.upper = below(2) ? numbers(len, number) : NULL;
  } else if (made.kind >= BROX_TERM_BETWEEN) {
    made.lower_len = below(2) ? len : 1, made.upper_len = below(2) ? len : 1, made.most = 1 + positive();
    if (below(3)) made.lower = made.lower_len > 1 ? points(1) : numbers(1, positive);
    if (below(3)) made.upper = made.upper_len > 1 ? points(1) : numbers(1, positive);
  } else if (made.kind == BROX_TERM_BALL) {
    made.centre = OR_NULL(points(1)), made.radius = positive();
  } else if (below(2)) {
    made.values = term_values, made.gradient = OR_NULL(term_gradient), made.user = (void *)made.count;
  } else {
    size_t entries = made.count * len;
    if (below(2)) {
      size_t *starts = array(made.count + 1, sizeof *starts);
      for (size_t k = 0; k <= made.count; k++) starts[k] = k > 0 && !rarely() ? starts[k - 1] + below(4) : 0;
      made.row_starts = starts, entries = starts[made.count], made.columns = OR_NULL(indices(entries, len));
    }
    made.a = OR_NULL(numbers(entries, number)), made.b = OR_NULL(numbers(made.count, number));
  }
  return made;
}

static void terms(void) {
  brox_term list[3];
  const size_t count = below(4);
  brox_objective *made = NULL;
  for (size_t k = 0; k < count; k++) list[k] = term();
  if (below(4)) objective();
  const brox_status status = f && nodes == 1 ? brox_objective_with_terms(f, list, count, &made)
                                             : brox_objective_of_terms(m, list, count, &made);
  drop_objective();
  f = made;
  adopt(status, 1, 0, 0);
  for (size_t k = 0; k < count; k++) value_count += brox_objective_term_len(f, k);
  has_floor = solver && count > 0 && list[0].kind == BROX_TERM_BOUNDS && list[0].lower;
  if (has_floor) memcpy(floors, list[0].lower, len * sizeof *floors);
  if (below(4) == 0) ok(brox_solver_set_multipliers(solver, numbers(value_count, number), value_count));
}

static void configure(void) {
  switch (below(8)) {
  case 0: ok(brox_solver_set_method(solver, code(4))); break;
  case 1: ok(brox_solver_set_radius(solver, code(4), positive())); break;
  case 2: ok(brox_solver_set_tolerance(solver, positive())); break;
  case 3: ok(brox_solver_set_relative_gap(solver, positive())); break;
  case 4: ok(brox_solver_set_threads(solver, below(4))); break;
  case 5: ok(brox_solver_set_memory(solver, below(120))); break;
  case 6: ok(brox_solver_set_observer(solver, observer, NULL, code(2))); break;
  default: {
    const double *data =
        holds_samples ? numbers(data_count * sample_len, number) : points(data_count);
    ok(brox_objective_set_data(f, data, data_count, weights(data_count)));
  }
  }
}

static void solve(void) {
  void (*const makers[])(void) = {network, denoise, scatter, objective, terms, terms};
  if (!solver) makers[below(6)]();
  double *p = points(nodes), *rival = points(nodes), value;
  brox_result result = {.struct_size = sizeof result};
  brox_step step = {.struct_size = SIZE_OF(step)};
  const size_t how = below(4);
  if (how == 3) {
    if (ok(brox_solver_step(solver, p, positive(), p, &step))) expect_finite(p, nodes * len);
    return;
  }
  if (how == 0) ok(brox_objective_initial_point(f, p));
  if (!ok((how == 2 ? brox_solver_resume : brox_solver_solve)(solver, p, &result))) return;
  expect_finite(p, nodes * len);
  EXPECT(isfinite(result.value) && result.lower_bound <= result.value && result.message);
  for (size_t k = 0; has_floor && k < len; k++) EXPECT(p[k] >= floors[k]);
  double *multipliers = output(value_count);
  if (ok(brox_solver_multipliers(solver, multipliers, value_count))) expect_finite(multipliers, value_count);
  if (!is_hosted && ok(brox_objective_evaluate(f, rival, &value, output(nodes * len))))
    EXPECT(!(result.lower_bound > value + 1e-6 * fabs(value) + 1e-9));
}

static void check(void) {
  const size_t count = below(4);
  brox_report report = {.struct_size = SIZE_OF(report)};
  switch (below(3)) {
  case 0: ok(brox_check_manifold(m, points(count), count, &report)); break;
  case 1: ok(brox_check_gradient(f, points(count * nodes), count, &report)); break;
  default:
    ok(brox_check_convexity(f, points(count * nodes), count, output(2 * nodes * len), &report));
  }
}

void perform_calls(const uint8_t *bytes, size_t count) {
  void (*const calls[])(void) = {solve,      network,      denoise,       scatter,   centres,
                                 distances,  solve,        tangents,      objective, configure,
                                 operations, new_manifold, wrap_manifold, check,     terms};
  next_byte = bytes, last_byte = bytes + count, nodes = data_count = 0;
  brox_set_interrupt_check(is_interrupted, NULL);
  new_manifold();
  for (int made = 0; made < MOST_CALLS && next_byte < last_byte; made++) {
    polls_left = rarely() ? below(256) : MOST_POLLS;
    calls[below(sizeof calls / sizeof *calls)]();
    free_arrays();
  }
  drop_manifold();
}
