/* Under a cap on the address space, every size gives a handle or an error, and never an abort. */
#define _XOPEN_SOURCE 700
#include "refusal.h"
#include <sys/resource.h>

static int refusals, successes;

static int fits(brox_status status) {
  EXPECT(status == BROX_OK || status == BROX_ERROR_MEMORY || status == BROX_ERROR_ARGUMENT);
  EXPECT(status == BROX_OK || strstr(brox_last_error(), "too large") ||
         strstr(brox_last_error(), "threads"));
  ++*(status == BROX_OK ? &successes : &refusals);
  return status == BROX_OK;
}

static void try_solvers(const brox_manifold *m) {
  for (uint32_t flags = 0; flags <= BROX_OBJECTIVE_NONSMOOTH; flags++) {
    brox_objective_callbacks callbacks = BOWL;
    brox_objective *f;
    brox_solver *s = NULL;
    callbacks.flags = flags;
    if (fits(brox_objective_custom(m, &callbacks, NULL, &f)) && fits(brox_solver_new(f, &s))) {
      fits(brox_solver_set_memory(s, 100));
      fits(brox_solver_set_bundle_size(s, 4096));
    }
    brox_solver_free(s);
    brox_objective_free(f);
  }
}

/* The data takes most of the memory, so copies and threads fail at some count. */
static void try_data(void) {
  size_t most = 20000000;
  double *data = calloc(most, sizeof *data);
  brox_manifold *line;
  EXPECT(data != NULL);
  TRY(brox_manifold_euclidean(1, &line));
  for (size_t count = most; count > 100000; count /= 3) {
    brox_objective *f;
    brox_solver *s = NULL;
    if (fits(brox_objective_mean(line, data, count, NULL, &f)) && fits(brox_solver_new(f, &s))) {
      brox_result result = {.struct_size = sizeof result};
      double x = 1;
      fits(brox_solver_set_threads(s, 64));
      TRY(brox_solver_solve(s, &x, &result));
      EXPECT(result.stop == BROX_STOP_CONVERGED && fabs(x) < 1e-6);
    }
    brox_solver_free(s);
    brox_objective_free(f);
  }
  brox_manifold_free(line);
  free(data);
}

static int too_large(brox_status status) { return !fits(status); }

/* A count that no array could have is refused before any array is read. */
static void try_impossible_counts(const brox_manifold *m, size_t n) {
  double x[8] = {1, 0, 0, 1, 1, 0, 0, 1}, out[8];
  size_t ends[2] = {0, 1}, shape[2] = {n, n}, count;
  brox_objective *f;
  brox_references *references;
  brox_tangent_space *space;
  const brox_scatter_options how = {.struct_size = sizeof how};
  const brox_grid grid = {.struct_size = sizeof grid, .axis_count = 2, .shape = shape};
  const brox_denoising denoising = {.struct_size = sizeof denoising, .weight = 1};
  const brox_groups many = {
      .struct_size = sizeof many, .group_count = n, .group_size = 1, .points = x};
  const brox_groups large = {
      .struct_size = sizeof large, .group_count = 1, .sizes = &n, .points = x};
  const brox_network network = {sizeof network, 2, 2, x, NULL, NULL, 2, 1, ends, NULL, 1};
  brox_network nodes = network, points = network, edges = network;
  nodes.node_count = points.point_count = edges.edge_count = n;

  EXPECT(too_large(brox_objective_network(m, &nodes, &f)));
  EXPECT(too_large(brox_objective_network(m, &points, &f)));
  EXPECT(too_large(brox_objective_network(m, &edges, &f)));
  EXPECT(too_large(brox_grid_edges(&grid, 1, 1, NULL, NULL, &count)));
  EXPECT(too_large(brox_objective_denoising(m, &grid, x, &denoising, &f)));
  EXPECT(too_large(brox_denoise(m, &grid, x, &denoising, out, NULL)));
  EXPECT(too_large(brox_manifold_distances(m, x, n, NULL, 0, 1, out)));
  EXPECT(too_large(brox_manifold_distances(m, x, 1, x, n, 1, out)));
  EXPECT(too_large(brox_references_new(m, x, n, 1, &references)));
  EXPECT(too_large(brox_centres(m, &many, NULL, NULL, out, NULL)));
  EXPECT(too_large(brox_centres(m, &large, NULL, NULL, out, NULL)));
  EXPECT(too_large(brox_scatter(m, x, n, &how, out, NULL, NULL, NULL)));
  EXPECT(too_large(brox_objective_scatter(m, x, n, &how, &f)));
  EXPECT(too_large(brox_mean(m, x, n, NULL, out, NULL)));
  EXPECT(too_large(brox_manifold_to_tangent(m, x, x, n, 1, out)));
  EXPECT(too_large(brox_manifold_from_tangent(m, x, x, n, 1, out)));
  TRY(brox_references_new(m, x, 2, 1, &references));
  EXPECT(too_large(brox_references_distances(references, x, n, NULL, NULL, out)));
  brox_references_free(references);
  TRY(brox_tangent_space_new(m, x, 1, &space));
  EXPECT(too_large(brox_tangent_space_to_tangent(space, x, n, NULL, NULL, out)));
  EXPECT(too_large(brox_tangent_space_from_tangent(space, x, n, NULL, NULL, out)));
  brox_tangent_space_free(space);
}

static int keep_going(void *user, double done) {
  (void)user, (void)done;
  return 0;
}

/* The arrays are real and fit, but the work on them may not. */
static void try_large_arrays(size_t count) {
  double *x = malloc(2 * count * sizeof *x), *out = x + count;
  size_t shape[2] = {count / 100, 100}, edge_count, ends[2] = {0, 1};
  brox_manifold *m;
  brox_objective *f;
  brox_references *references;
  EXPECT(x != NULL);
  for (size_t k = 0; k < count; k++) x[k] = 2;
  TRY(brox_manifold_spd(1, &m));
  const brox_grid grid = {.struct_size = sizeof grid, .axis_count = 2, .shape = shape};
  const brox_denoising denoising = {.struct_size = sizeof denoising, .weight = 1};
  const brox_scatter_options how = {
      .struct_size = sizeof how, .kind = BROX_SCATTER_STUDENT, .threads = 64};
  const brox_groups groups = {.struct_size = sizeof groups,
                              .group_count = count,
                              .group_size = 1,
                              .points = x,
                              .threads = 64};
  const brox_network network = {sizeof network, 100 * count, 2, x, NULL, NULL, 2, 1, ends, NULL, 1};

  if (count > 1000000) EXPECT(too_large(brox_objective_network(m, &network, &f)));
  fits(brox_grid_edges(&grid, 1, 1, NULL, NULL, &edge_count));
  fits(brox_denoise(m, &grid, x, &denoising, out, NULL));
  fits(brox_scatter(m, x, count, &how, out, NULL, NULL, NULL));
  fits(brox_centres(m, &groups, keep_going, NULL, out, NULL));
  fits(brox_manifold_to_tangent(m, x, x, count, 64, out));
  if (fits(brox_references_new(m, x, count, 64, &references)))
    fits(brox_references_distances(references, x, 1, keep_going, NULL, out));
  brox_references_free(references);
  brox_manifold_free(m);
  free(x);
}

int main(void) {
  struct rlimit cap = {300 << 20, 300 << 20};
  EXPECT(setrlimit(RLIMIT_AS, &cap) == 0);
  brox_status (*makers[])(size_t, brox_manifold **) = {
      brox_manifold_euclidean, brox_manifold_spd,      brox_manifold_hyperboloid,
      brox_manifold_poincare,  brox_manifold_positive, brox_manifold_hpd};
  for (int kind = 0; kind < 6; kind++)
    for (size_t n = SIZE_MAX; n > 0; n /= 2) {
      brox_manifold *m, *power = NULL;
      if (fits(makers[kind](n, &m))) {
        try_solvers(m);
        if (fits(brox_manifold_power(m, n, &power))) try_solvers(power);
      }
      brox_manifold_free(power);
      brox_manifold_free(m);
    }
  /* Threads leave address space to the allocator, so the calls that need the most go first. */
  try_large_arrays(10000000);
  try_data();
  for (size_t count = 1000000; count > 10000; count /= 4) try_large_arrays(count);
  brox_manifold *spd;
  TRY(brox_manifold_spd(2, &spd));
  for (size_t n = SIZE_MAX; n > SIZE_MAX >> 16; n /= 2) try_impossible_counts(spd, n);
  brox_manifold_free(spd);
  EXPECT(refusals > 200 && successes > 200);
  return 0;
}
