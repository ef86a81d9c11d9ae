/* What every example needs: stop on a failed call, and check an answer. */
#ifndef EXAMPLE_H
#define EXAMPLE_H

#include <broximal.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define EXPECT(condition) expect((condition) != 0, #condition, __FILE__, __LINE__)
#define TRY(call) EXPECT((call) == BROX_OK)

static inline void expect(int holds, const char *text, const char *file, int line) {
  if (!holds) {
    fprintf(stderr, "%s:%d: failed: %s\nlast error: %s\n", file, line, text, brox_last_error());
    exit(EXIT_FAILURE);
  }
}

static inline int is_close(double actual, double expected, double tolerance) {
  return fabs(actual - expected) <= tolerance * fmax(fabs(expected), 1.0);
}

/* Minimises f from p with the default method, which must converge. */
static inline brox_result minimise(const brox_objective *f, double *p, double tolerance) {
  brox_solver *solver;
  brox_result result = {.struct_size = sizeof result};
  TRY(brox_solver_new(f, &solver));
  TRY(brox_solver_set_tolerance(solver, tolerance));
  TRY(brox_solver_solve(solver, p, &result));
  EXPECT(result.stop == BROX_STOP_CONVERGED);
  brox_solver_free(solver);
  return result;
}

#endif
