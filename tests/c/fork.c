/* The child of a fork has none of the workers, and can still use and free every handle. */
#define _XOPEN_SOURCE 700
#include "covariances.h"
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#ifndef CHILD_THREADS
#define CHILD_THREADS 2
#endif

static double expected[9], distances[COUNT];

static void solve_alike(brox_solver *solver) {
  double mean[9];
  solve_from_identity(solver, mean);
  EXPECT(memcmp(mean, expected, sizeof mean) == 0);
}

static void child(int plan, brox_solver *solver, brox_references *references) {
  static double again[COUNT];
  alarm(120);
  if (plan & 1) {
    solve_alike(solver);
    TRY(brox_references_distances(references, expected, 1, NULL, NULL, again));
    EXPECT(memcmp(again, distances, sizeof again) == 0);
  }
  if (plan & 2) {
    TRY(brox_solver_set_threads(solver, CHILD_THREADS));
    solve_alike(solver);
  }
  brox_solver_free(solver);
  brox_references_free(references);
  /* A panic inside a free would leave its message here. */
  _exit(brox_last_error()[0] != 0);
}

int main(void) {
  brox_solver *solver = threaded_solver();
  brox_manifold *spd;
  brox_references *references;
  TRY(brox_manifold_spd(3, &spd));
  TRY(brox_references_new(spd, covariances(), COUNT, 2, &references));
  solve_from_identity(solver, expected);
  TRY(brox_references_distances(references, expected, 1, NULL, NULL, distances));
  for (int plan = 0; plan < 4; plan++) {
    int status;
    solve_alike(solver);
    pid_t process = fork();
    if (process == 0) child(plan, solver, references);
    EXPECT(waitpid(process, &status, 0) == process && WIFEXITED(status) &&
           WEXITSTATUS(status) == 0);
  }
  brox_references_free(references);
  brox_manifold_free(spd);
  brox_solver_free(solver);
  return 0;
}
