/* A host blocks signals after the workers have started, and waits for them itself. */
#define _XOPEN_SOURCE 700
#include "covariances.h"
#include <signal.h>
#include <unistd.h>

int main(void) {
  const int numbers[] = {SIGTERM, SIGINT, SIGHUP, SIGUSR1, SIGALRM};
  brox_solver *solver = threaded_solver();
  for (int k = 0; k < 5; k++) {
    sigset_t one, before;
    double mean[9];
    int taken;
    sigemptyset(&one);
    sigaddset(&one, numbers[k]);
    EXPECT(pthread_sigmask(SIG_BLOCK, &one, &before) == 0 && !sigismember(&before, numbers[k]));
    EXPECT(kill(getpid(), numbers[k]) == 0);
    /* A worker that accepted the signal would end the process now. */
    solve_from_identity(solver, mean);
    EXPECT(sigwait(&one, &taken) == 0 && taken == numbers[k]);
  }
  brox_solver_free(solver);
  return 0;
}
