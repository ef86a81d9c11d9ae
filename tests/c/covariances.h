/* A mean with enough work for two threads. */
#ifndef COVARIANCES_H
#define COVARIANCES_H

#include "example.h"
#include "noise.h"

enum { COUNT = 4000 };

static inline const double *covariances(void) {
  static double all[9 * COUNT];
  if (all[0] == 0)
    for (int k = 0; k < COUNT; k++) draw_covariance(1 + k % 7, &all[9 * k]);
  return all;
}

static inline brox_solver *threaded_solver(void) {
  brox_manifold *spd;
  brox_objective *f;
  brox_solver *solver;
  TRY(brox_manifold_spd(3, &spd));
  TRY(brox_objective_mean(spd, covariances(), COUNT, NULL, &f));
  TRY(brox_solver_new(f, &solver));
  TRY(brox_solver_set_threads(solver, 2));
  brox_objective_free(f);
  brox_manifold_free(spd);
  return solver;
}

static inline void solve_from_identity(brox_solver *solver, double mean[9]) {
  brox_result result = {.struct_size = sizeof result};
  for (int k = 0; k < 9; k++) mean[k] = k % 4 == 0;
  TRY(brox_solver_solve(solver, mean, &result));
  EXPECT(result.stop == BROX_STOP_CONVERGED);
}

#endif
