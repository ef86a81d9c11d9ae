/* The smallest ellipse x'Px <= 1 around 1,000 points, with one inequality for each point.
 *
 * The cost -log det P and the values log(x'Px) are geodesically convex on the SPD matrices. The
 * points fill a parallelogram, so the answer is known: the ellipse through its corners. */
#include "example.h"

enum { COUNT = 1000 };

static double form(const double *P, const double *x) {
  return P[0] * x[0] * x[0] + 2 * P[1] * x[0] * x[1] + P[3] * x[1] * x[1];
}

static int cost(void *user, const double *P, double *f, double *g) {
  const double determinant = P[0] * P[3] - P[1] * P[2];
  (void)user;
  *f = -log(determinant);
  g[0] = -P[3] / determinant;
  g[1] = g[2] = P[1] / determinant;
  g[3] = -P[0] / determinant;
  return 0;
}

static int values(void *user, const double *P, double *c) {
  const double *points = user;
  for (int i = 0; i < COUNT; i++) c[i] = log(form(P, points + 2 * i));
  return 0;
}

/* One gradient for all the values: no Jacobian is formed. */
static int gradient(void *user, const double *P, const double *w, double *g) {
  const double *points = user;
  for (int k = 0; k < 4; k++) g[k] = 0;
  for (int i = 0; i < COUNT; i++) {
    const double *x = points + 2 * i;
    for (int k = 0; k < 4; k++) g[k] += w[i] * x[k / 2] * x[k % 2] / form(P, x);
  }
  return 0;
}

int main(void) {
  static double points[2 * COUNT], multipliers[COUNT];
  for (int i = 0; i < COUNT; i++) {
    /* A square under a map of determinant 6. The first two points are its corners. */
    const double u = i < 2 ? 1 : sin(i), v = i < 2 ? 1 - 2 * i : cos(3.1 * i);
    points[2 * i] = 300 * u + 100 * v;
    points[2 * i + 1] = 0.02 * v;
  }
  const brox_objective_callbacks function = {
      .struct_size = sizeof function, .flags = BROX_OBJECTIVE_EUCLIDEAN_GRADIENT, .value_gradient = cost};
  const brox_term inside = {.struct_size = sizeof inside, .kind = BROX_TERM_INEQUALITY,
                            .flags = BROX_OBJECTIVE_EUCLIDEAN_GRADIENT, .count = COUNT,
                            .values = values, .gradient = gradient, .user = points};
  brox_manifold *spd;
  brox_objective *smooth, *constrained;
  brox_solver *solver;
  brox_result result = {.struct_size = sizeof result};
  double P[] = {1, 0, 0, 1}, total = 0;
  TRY(brox_manifold_spd(2, &spd));
  TRY(brox_objective_custom(spd, &function, NULL, &smooth));
  TRY(brox_objective_with_terms(smooth, &inside, 1, &constrained));
  TRY(brox_solver_new(constrained, &solver));
  TRY(brox_solver_solve(solver, P, &result));
  TRY(brox_solver_multipliers(solver, multipliers, COUNT));
  for (int i = 0; i < COUNT; i++) total += multipliers[i];
  printf("%s\nvalue %.6f, violation %.1e, %d evaluations; the multipliers sum to %.4f\n", result.message,
         result.value, result.violation, (int)result.value_evaluations, total);
  brox_solver_free(solver);
  brox_objective_free(constrained);
  brox_objective_free(smooth);
  brox_manifold_free(spd);
  /* The square's circle has P = I/2, and the multipliers sum to the dimension. */
  const int is_right = fabs(result.value - 2 * log(2 * 6)) < 1e-5 && fabs(total - 2) < 1e-3;
  return result.stop == BROX_STOP_CONVERGED && is_right ? 0 : 1;
}
