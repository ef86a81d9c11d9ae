/* Time beside NLopt's L-BFGS: the same callbacks, memory (10) and final gradient norm (1e-6).
 * Each side's time covers set-up, the solve and clean-up, and is the least of several runs. */
#define _POSIX_C_SOURCE 200809L
#include "example.h"
#include <nlopt.h>
#include <string.h>
#include <time.h>

static const double TOLERANCE = 1e-6;

/* The sum of w (x^2/2 + quartic x^4/4), with weights from 1 to `condition`. */
typedef struct problem {
  size_t n;
  double condition, quartic, *weights, square;
  long evaluations;
  nlopt_opt running;
} problem;

static int evaluate(void *user, const double *x, double *f, double *g) {
  problem *p = user;
  double value = 0, square = 0;
  for (size_t i = 0; i < p->n; i++) {
    double bend = p->quartic * x[i] * x[i];
    value += p->weights[i] * x[i] * x[i] * (0.5 + 0.25 * bend);
    g[i] = p->weights[i] * x[i] * (1 + bend);
    square += g[i] * g[i];
  }
  *f = value;
  p->square = square;
  p->evaluations++;
  return 0;
}

/* NLopt has no test on the gradient's norm. Once the norm is met, a value below its stopval and a
 * forced stop end its run at once. */
static double evaluate_for_nlopt(unsigned n, const double *x, double *g, void *user) {
  (void)n;
  problem *p = user;
  double f;
  evaluate(p, x, &f, g);
  if (p->square > TOLERANCE * TOLERANCE) return f;
  nlopt_force_stop(p->running);
  return -1;
}

static void run_nlopt(problem *p, double *x) {
  double f;
  p->running = nlopt_create(NLOPT_LD_LBFGS, (unsigned)p->n);
  nlopt_set_min_objective(p->running, evaluate_for_nlopt, p);
  nlopt_set_vector_storage(p->running, 10);
  nlopt_set_stopval(p->running, -0.5);
  nlopt_optimize(p->running, x, &f);
  nlopt_destroy(p->running);
}

static void run_ours(problem *p, double *x) {
  brox_objective_callbacks callbacks = {.struct_size = sizeof callbacks, .value_gradient = evaluate};
  brox_manifold *space;
  brox_objective *f;
  TRY(brox_manifold_euclidean(p->n, &space));
  TRY(brox_objective_custom(space, &callbacks, p, &f));
  minimise(f, x, TOLERANCE);
  brox_objective_free(f);
  brox_manifold_free(space);
}

static double now(void) {
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  return (double)t.tv_sec + 1e-9 * (double)t.tv_nsec;
}

static double measure(void (*run)(problem *, double *), problem *p, double *x) {
  double least = INFINITY, began = now();
  for (int runs = 0; runs < 2 || (runs < 100000 && now() - began < 0.5); runs++) {
    for (size_t i = 0; i < p->n; i++) x[i] = 3 * sin(1.0 + (double)i * 2.4);
    p->evaluations = 0;
    double before = now();
    run(p, x);
    least = fmin(least, now() - before);
  }
  printf(" %.4g ms, %ld%s |", 1e3 * least, p->evaluations,
         p->square <= TOLERANCE * TOLERANCE ? "" : " (stopped short)");
  return least;
}

int main(void) {
  const size_t sizes[] = {10, 1000, 1000000};
  puts("| n | Objective | broximal: time, evaluations | NLopt | Speed-up |");
  for (int k = 0; k < 6; k++) {
    problem p = {.n = sizes[k / 2], .condition = k < 4 ? 1000 : 100, .quartic = k % 2};
    double *x = malloc(2 * p.n * sizeof *x);
    EXPECT(x);
    p.weights = x + p.n;
    for (size_t i = 0; i < p.n; i++)
      p.weights[i] = 1 + (p.condition - 1) * (double)i / (double)(p.n - 1);
    printf("| %zu | %s |", p.n, p.quartic ? "quartic" : "quadratic");
    double ours = measure(run_ours, &p, x), theirs = measure(run_nlopt, &p, x);
    printf(" %.2f |\n", theirs / ours);
    free(x);
  }
  return 0;
}
