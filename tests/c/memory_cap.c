/* Under a cap on the address space, every size gives a handle or an error, and never an abort. */
#define _XOPEN_SOURCE 700
#include "refusal.h"
#include <sys/resource.h>

static int refusals, successes;

static int fits(brox_status status) {
  EXPECT(status == BROX_OK || status == BROX_ERROR_MEMORY || status == BROX_ERROR_ARGUMENT);
  EXPECT(status == BROX_OK || strstr(brox_last_error(), "too large") || strstr(brox_last_error(), "threads"));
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

int main(void) {
  struct rlimit cap = {300 << 20, 300 << 20};
  EXPECT(setrlimit(RLIMIT_AS, &cap) == 0);
  brox_status (*makers[])(size_t, brox_manifold **) = {
      brox_manifold_euclidean, brox_manifold_spd, brox_manifold_hyperboloid,
      brox_manifold_poincare, brox_manifold_positive};
  for (int kind = 0; kind < 5; kind++)
    for (size_t n = SIZE_MAX; n > 0; n /= 2) {
      brox_manifold *m, *power = NULL;
      if (fits(makers[kind](n, &m))) {
        try_solvers(m);
        if (fits(brox_manifold_power(m, n, &power))) try_solvers(power);
      }
      brox_manifold_free(power);
      brox_manifold_free(m);
    }
  try_data();
  EXPECT(refusals > 200 && successes > 200);
  return 0;
}
