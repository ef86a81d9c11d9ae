/* Callbacks may read and write the outputs of the call that is running. */
#include "refusal.h"

enum { LEN = 300 };

/* It is the output of each call, and every callback's scratch memory. */
static double shared[2 * LEN];

static void scribble(void) {
  for (int k = 0; k < 2 * LEN; k++) shared[k] = shared[k] - 1000;
}

static int distance_to_threes(void *user, const double *p, double *f, double *g) {
  (void)user;
  *f = 0;
  for (int k = 0; k < LEN; k++) {
    g[k] = p[k] - 3;
    *f += g[k] * g[k] / 2;
  }
  scribble();
  return 0;
}

static int add(void *user, const double *p, const double *v, double *q) {
  (void)user;
  *q = *p + *v;
  scribble();
  return 0;
}

static int subtract(void *user, const double *p, const double *q, double *v) {
  (void)user;
  *v = *q - *p;
  scribble();
  return 0;
}

static int scribbling_monitor(void *user, double done) {
  (void)user, (void)done;
  scribble();
  return 0;
}

static void solver_calls(void) {
  const brox_objective_callbacks callbacks = {.struct_size = sizeof callbacks,
                                              .value_gradient = distance_to_threes};
  const double zeros[LEN] = {0};
  double value;
  brox_manifold *space;
  brox_objective *f;
  brox_solver *solver;
  brox_result result = {.struct_size = sizeof result};
  brox_step step = {.struct_size = sizeof step};
  TRY(brox_manifold_euclidean(LEN, &space));
  TRY(brox_objective_custom(space, &callbacks, NULL, &f));
  TRY(brox_solver_new(f, &solver));
  TRY(brox_solver_solve(solver, shared, &result));
  EXPECT(is_close(shared[0], 3, 1e-6) && is_close(shared[LEN - 1], 3, 1e-6));
  memset(shared, 0, sizeof shared);
  TRY(brox_solver_step(solver, shared, sqrt(LEN), shared, &step));
  EXPECT(is_close(shared[0], 1, 1e-6));
  TRY(brox_objective_evaluate(f, zeros, &value, shared));
  EXPECT(shared[0] == -3 && shared[LEN - 1] == -3);
  brox_solver_free(solver);
  brox_objective_free(f);
  brox_manifold_free(space);
}

/* These write their outputs piece by piece, between callbacks. */
static void batch_calls(brox_manifold *line, brox_monitor monitor) {
  const double points[] = {1, 3, 10, 20};
  const brox_groups pairs = {
      .struct_size = sizeof pairs, .group_count = 2, .group_size = 2, .points = points};
  brox_references *references;
  brox_tangent_space *space;
  TRY(brox_centres(line, &pairs, monitor, NULL, shared, NULL));
  EXPECT(is_close(shared[0], 2, 1e-6) && is_close(shared[1], 15, 1e-6));
  TRY(brox_manifold_distances(line, points, 4, points, 1, 1, shared));
  EXPECT(shared[1] == 2 && shared[3] == 19);
  TRY(brox_references_new(line, points, 1, 1, &references));
  TRY(brox_references_distances(references, points, 4, monitor, NULL, shared));
  EXPECT(shared[1] == 2 && shared[3] == 19);
  TRY(brox_tangent_space_new(line, points, 1, &space));
  TRY(brox_tangent_space_to_tangent(space, points, 4, monitor, NULL, shared));
  EXPECT(shared[1] == 2 && shared[3] == 19);
  TRY(brox_tangent_space_from_tangent(space, points, 4, monitor, NULL, shared));
  EXPECT(shared[0] == 2 && shared[3] == 21);
  brox_tangent_space_free(space);
  brox_references_free(references);
  brox_manifold_free(line);
}

int main(void) {
  const brox_manifold_callbacks callbacks = {.struct_size = sizeof callbacks,
                                             .point_len = 1,
                                             .tangent_len = 1,
                                             .exp = add,
                                             .log = subtract};
  brox_manifold *line;
  solver_calls();
  TRY(brox_manifold_custom(&callbacks, NULL, &line));
  batch_calls(line, NULL);
  TRY(brox_manifold_euclidean(1, &line));
  batch_calls(line, scribbling_monitor);
  return 0;
}
