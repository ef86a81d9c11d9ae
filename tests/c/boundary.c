/* Threads, re-entry, and structs of other sizes. */
#include "noise.h"
#include "refusal.h"
#include <pthread.h>

enum { COUNT = 400, THREADS = 4 };

typedef struct job {
  const brox_manifold *spd;
  const brox_objective *f;
  double mean[9], distance;
} job;

static void *work(void *argument) {
  job *own = argument;
  for (int round = 0; round < 5; round++) {
    brox_solver *s;
    brox_result result = {.struct_size = sizeof result};
    TRY(brox_objective_initial_point(own->f, own->mean));
    TRY(brox_solver_new(own->f, &s));
    TRY(brox_solver_set_threads(s, 1 + round % 3));
    TRY(brox_solver_solve(s, own->mean, &result));
    TRY(brox_manifold_distance(own->spd, own->mean, SHAPE, &own->distance));
    brox_solver_free(s);
  }
  /* The main thread's failure is not this thread's. */
  EXPECT(*brox_last_error() == 0);
  return NULL;
}

static void solvers_on_threads_share_a_manifold_and_an_objective(void) {
  static double data[COUNT][9];
  for (int i = 0; i < COUNT; i++) draw_covariance(1, data[i]);
  brox_manifold *spd;
  brox_objective *f;
  TRY(brox_manifold_spd(3, &spd));
  TRY(brox_objective_mean(spd, data[0], COUNT, NULL, &f));
  job alone = {spd, f, {0}, 0}, jobs[THREADS];
  work(&alone);
  REFUSED(brox_objective_set_data(f, data[0], COUNT - 1, NULL), "count");
  pthread_t threads[THREADS];
  for (int k = 0; k < THREADS; k++) {
    jobs[k] = (job){spd, f, {0}, 0};
    EXPECT(pthread_create(&threads[k], NULL, work, &jobs[k]) == 0);
  }
  for (int k = 0; k < THREADS; k++) {
    EXPECT(pthread_join(threads[k], NULL) == 0);
    EXPECT(memcmp(&jobs[k], &alone, sizeof alone) == 0);
  }
  brox_objective_free(f);
  brox_manifold_free(spd);
}

/* Misuses its own solver, runs another, and frees its own on the third call. */
static int meddle(void *user, const double *p, double *f, double *g) {
  static int calls;
  brox_solver *own = *(brox_solver **)user, *other = solver_on_line(&BOWL, NULL);
  brox_result result = {.struct_size = sizeof result};
  double x = 0;
  TRY(brox_solver_solve(other, &x, &result));
  EXPECT(is_close(x, 3, 1e-6));
  brox_solver_free(other);
  if (++calls <= 3) {
    REFUSED_AS(BROX_ERROR_BUSY, brox_solver_solve(own, &x, &result), "running");
    REFUSED_AS(BROX_ERROR_BUSY, brox_solver_set_memory(own, 3), "running");
  }
  if (calls == 3) brox_solver_free(own);
  return bowl(NULL, p, f, g);
}

static void a_running_solver_refuses_re_entry_and_defers_its_end(void) {
  brox_objective_callbacks callbacks = {.struct_size = sizeof callbacks, .value_gradient = meddle};
  brox_solver *s;
  s = solver_on_line(&callbacks, &s);
  brox_result result = {.struct_size = sizeof result};
  double x = -4;
  TRY(brox_solver_solve(s, &x, &result));
  EXPECT(result.value_evaluations > 3 && is_close(x, 3, 1e-6));
}

static void structs_may_be_shorter_or_longer(void) {
  /* On the heap, Valgrind sees any access past the end. */
  size_t old_size = offsetof(brox_objective_callbacks, constraint);
  void *old_callbacks = memcpy(malloc(old_size), &BOWL, old_size);
  memcpy(old_callbacks, &old_size, sizeof old_size);
  brox_solver *s = solver_on_line(old_callbacks, NULL);
  free(old_callbacks);

  double x = 0;
  brox_result result;
  memset(&result, 0x55, sizeof result);
  uint64_t untouched = result.iterations;
  result.struct_size = offsetof(brox_result, iterations);
  TRY(brox_solver_solve(s, &x, &result));
  EXPECT(result.stop == BROX_STOP_CONVERGED && result.iterations == untouched);

  struct { brox_result known; double added; } longer = {{.struct_size = sizeof longer}, 7};
  TRY(brox_solver_solve(s, &x, &longer.known));
  EXPECT(longer.known.stop == BROX_STOP_CONVERGED && longer.added == 7);
  brox_solver_free(s);

  struct { brox_objective_callbacks known; size_t added; } future = {BOWL, 0};
  future.known.struct_size = sizeof future;
  brox_solver_free(solver_on_line(&future.known, NULL));
  brox_manifold *line;
  brox_objective *f;
  future.added = 1;
  TRY(brox_manifold_euclidean(1, &line));
  REFUSED(brox_objective_custom(line, &future.known, NULL, &f), "does not know");
  brox_manifold_free(line);
}

int main(void) {
  solvers_on_threads_share_a_manifold_and_an_objective();
  a_running_solver_refuses_re_entry_and_defers_its_end();
  structs_may_be_shorter_or_longer();
  return 0;
}
