/* A Hessian and a preconditioner, on sum w (x - ln x) over the positive numbers. */
#include "refusal.h"

enum { N = 30 };

static double weight(int i) { return pow(1.6, i); }

static int cost(void *user, const double *x, double *f, double *partials) {
  (void)user;
  *f = 0;
  for (int i = 0; i < N; i++) {
    *f += weight(i) * (x[i] - log(x[i]));
    partials[i] = weight(i) * (1 - 1 / x[i]);
  }
  return 0;
}

static int euclidean_hessian(void *user, const double *x, const double *v, double *out) {
  (void)user;
  for (int i = 0; i < N; i++) out[i] = weight(i) * v[i] / (x[i] * x[i]);
  return 0;
}

static int hessian(void *manifold, const double *x, const double *v, double *out) {
  double f, partials[N];
  cost(NULL, x, &f, partials);
  euclidean_hessian(NULL, x, v, out);
  return brox_manifold_riemannian_hessian(manifold, x, partials, out, v, out);
}

static int precondition(void *user, const double *x, const double *v, double *out) {
  (void)user;
  (void)x;
  for (int i = 0; i < N; i++) out[i] = v[i] / weight(i);
  return 0;
}

/* Solves, and returns whether the gradient check passes. */
static int solves(brox_manifold *m, brox_objective_callbacks callbacks, uint64_t most_evaluations) {
  brox_objective *f;
  brox_report report = {.struct_size = sizeof report};
  double x[N];
  for (int i = 0; i < N; i++) x[i] = 3 + i % 4;
  TRY(brox_objective_custom(m, &callbacks, m, &f));
  TRY(brox_check_gradient(f, x, 1, &report));
  brox_result result = minimise(f, x, 1e-7);
  EXPECT(result.value_evaluations <= most_evaluations);
  EXPECT((result.hessian_products > 0) == (callbacks.hessian != NULL));
  for (int i = 0; i < N; i++) EXPECT(is_close(x[i], 1, 1e-6));
  brox_objective_free(f);
  return report.passed;
}

int main(void) {
  brox_manifold *m;
  brox_objective_callbacks callbacks = {.struct_size = sizeof callbacks,
                                        .flags = BROX_OBJECTIVE_EUCLIDEAN_GRADIENT,
                                        .value_gradient = cost,
                                        .hessian = hessian};
  TRY(brox_manifold_positive(N, &m));
  EXPECT(solves(m, callbacks, 30));
  callbacks.precondition = precondition;
  EXPECT(solves(m, callbacks, 15));
  callbacks.hessian = euclidean_hessian;
  EXPECT(!solves(m, callbacks, 200));
  callbacks.hessian = NULL;
  EXPECT(solves(m, callbacks, 30));
  brox_manifold_free(m);
  return 0;
}
