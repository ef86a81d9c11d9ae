/* Networks, grids and denoising across the C boundary. */
#include "refusal.h"

static int calls_left;

static int failing_exp(void *user, const double *p, const double *v, double *q) {
  (void)user;
  q[0] = p[0] + v[0];
  return calls_left-- == 0;
}

static int failing_log(void *user, const double *p, const double *q, double *v) {
  (void)user;
  v[0] = q[0] - p[0];
  return calls_left-- == 0;
}

static int see_bound(void *user, const brox_progress *progress) {
  *(double *)user = progress->lower_bound;
  return 0;
}

static const size_t PAIR[] = {0, 1};
static const double ENDS[] = {0, 10};
static const brox_network TWO_NODES = {sizeof TWO_NODES, 2, 2, ENDS, NULL, NULL, 2, 1, PAIR, NULL, 1};

/* Each node moves inwards by the weight, so the minimum is 1/2 + 1/2 + 8. */
static void solve_two_nodes(const brox_manifold *line) {
  brox_objective *f;
  brox_solver *s;
  brox_result result = {.struct_size = sizeof result};
  double p[2], bound = 0, wider[] = {0, 20};
  TRY(brox_objective_network(line, &TWO_NODES, &f));
  TRY(brox_objective_initial_point(f, p));
  TRY(brox_solver_new(f, &s));
  TRY(brox_solver_set_relative_gap(s, 1e-10));
  TRY(brox_solver_set_observer(s, see_bound, &bound, 0));
  TRY(brox_solver_solve(s, p, &result));
  EXPECT(result.stop == BROX_STOP_CONVERGED && is_close(p[0], 1, 1e-4) && is_close(p[1], 9, 1e-4));
  EXPECT(bound == result.lower_bound && bound <= 9 + 1e-14 && is_close(bound, 9, 1e-10));
  TRY(brox_objective_set_data(f, wider, 2, NULL));
  TRY(brox_solver_solve(s, p, &result));
  EXPECT(is_close(result.value, 19, 1e-10));
  REFUSED(brox_solver_set_relative_gap(s, -1), "relative_gap");
  brox_solver_free(s);
  brox_objective_free(f);
}

static void refuse_bad_networks(const brox_manifold *line) {
  brox_objective *f;
  brox_network network = TWO_NODES;
  network.point_power = 3;
  REFUSED(brox_objective_network(line, &network, &f), "point_power is 3");
  network = TWO_NODES;
  network.edges = NULL;
  REFUSED(brox_objective_network(line, &network, &f), "edges is NULL");
  network.edge_count = SIZE_MAX;
  REFUSED(brox_objective_network(line, &network, &f), "too large");
  network.struct_size = 0;
  REFUSED(brox_objective_network(line, &network, &f), "struct_size");
  REFUSED(brox_objective_network(line, NULL, &f), "network is NULL");
  EXPECT(f == NULL);
}

static void denoise_under_a_mask(const brox_manifold *line) {
  const size_t shape[] = {4};
  const uint8_t mask[] = {1, 255, 0, 1};
  const double spacing[] = {2};
  brox_grid grid = {sizeof grid, 1, shape, mask, spacing};
  size_t count, edges[2];
  double weight, signal[] = {0, 10, INFINITY, 5};
  TRY(brox_grid_edges(&grid, 3, 2, NULL, NULL, &count));
  EXPECT(count == 1);
  TRY(brox_grid_edges(&grid, 3, 2, edges, &weight, &count));
  EXPECT(edges[0] == 0 && edges[1] == 1 && weight == 0.75);

  brox_denoising denoising = {.struct_size = sizeof denoising, .weight = 4};
  TRY(brox_denoise(line, &grid, signal, &denoising, signal, NULL));
  EXPECT(is_close(signal[0], 2, 1e-2) && is_close(signal[1], 8, 1e-2));
  EXPECT(signal[2] == INFINITY && signal[3] == 5);
  signal[3] = NAN;
  REFUSED(brox_denoise(line, &grid, signal, &denoising, signal, NULL), "image[3]");
  denoising.weight = NAN;
  REFUSED(brox_denoise(line, &grid, signal, &denoising, signal, NULL), "weight");
  REFUSED(brox_denoise(line, NULL, signal, &denoising, signal, NULL), "grid is NULL");
}

/* Whichever call of the host fails, the error comes back and the image stays as it was. */
static void survive_a_failing_host(void) {
  brox_manifold_callbacks callbacks = {.struct_size = sizeof callbacks, .point_len = 1, .tangent_len = 1,
                                       .exp = failing_exp, .log = failing_log};
  const size_t shape[] = {2};
  brox_grid grid = {sizeof grid, 1, shape, NULL, NULL};
  brox_denoising denoising = {.struct_size = sizeof denoising, .weight = 1};
  brox_manifold *host;
  brox_status status = BROX_ERROR_CALLBACK;
  double signal[] = {0, 10};
  TRY(brox_manifold_custom(&callbacks, NULL, &host));
  for (int failing = 0; failing < 5000 && status != BROX_OK; failing++) {
    calls_left = failing;
    status = brox_denoise(host, &grid, signal, &denoising, signal, NULL);
    EXPECT(status == BROX_OK ? calls_left >= 0 : status == BROX_ERROR_CALLBACK && signal[0] == 0);
  }
  EXPECT(is_close(signal[0], 1, 1e-2));
  brox_manifold_free(host);
}

static void warn_of_a_fill_value(const brox_manifold *line) {
  double signal[] = {0.1, 0.3, 0.2, 0.4, 1e30, 0.3, 0.1, 0.2, 0.5, 0.3, 0.4, 0.1};
  const size_t shape[] = {12};
  const brox_grid grid = {.struct_size = sizeof grid, .axis_count = 1, .shape = shape};
  const brox_denoising denoising = {.struct_size = sizeof denoising, .weight = 0.1};
  brox_result result = {.struct_size = sizeof result};
  brox_denoise(line, &grid, signal, &denoising, signal, &result);
  EXPECT(result.has_warning && strstr(brox_last_error(), "image[4]"));
}

int main(void) {
  brox_manifold *line;
  TRY(brox_manifold_euclidean(1, &line));
  solve_two_nodes(line);
  refuse_bad_networks(line);
  denoise_under_a_mask(line);
  warn_of_a_fill_value(line);
  survive_a_failing_host();
  brox_manifold_free(line);
  return 0;
}
