/* Fits a Cauchy distribution to Newcomb's measurements of the speed of light.
 *
 * The likelihood is not convex in (location, scale). It is geodesically convex once that pair is
 * read as a point of the hyperbolic half-plane, so the minimum found is the global one. */
#include "example.h"
#include "half_plane.h"

/* Simon Newcomb's 66 passage times of light (1882), in nanoseconds above 24,800. */
static const double TIMES[] = {
    28, 26, 33, 24, 34, -44, 27, 16, 40, -2, 29, 22, 24, 21, 25, 30, 23, 29, 31, 19, 24, 20,
    36, 32, 36, 28, 25, 21,  28, 29, 37, 25, 28, 26, 30, 32, 36, 26, 30, 22, 36, 23, 27, 27,
    28, 27, 31, 27, 26, 33,  26, 32, 32, 24, 39, 28, 24, 25, 32, 25, 29, 27, 28, 29, 16, 23};
enum { COUNT = sizeof TIMES / sizeof *TIMES };

/* The mean negative log-likelihood, less log(pi), and its Riemannian gradient. */
static int likelihood(void *user, const double *p, double *f, double *g) {
  (void)user;
  double scale = p[1], by_location = 0, by_scale = -1 / scale;
  *f = -log(scale);
  for (int i = 0; i < COUNT; i++) {
    double offset = p[0] - TIMES[i], spread = offset * offset + scale * scale;
    *f += log(spread) / COUNT;
    by_location += 2 * offset / spread / COUNT;
    by_scale += 2 * scale / spread / COUNT;
  }
  /* The metric is the flat one over scale^2, so partial derivatives are multiplied by that. */
  g[0] = scale * scale * by_location;
  g[1] = scale * scale * by_scale;
  return 0;
}

int main(void) {
  brox_objective_callbacks callbacks = {.struct_size = sizeof callbacks,
                                        .value_gradient = likelihood};
  brox_manifold *half_plane;
  brox_objective *objective;
  brox_solver *solver;
  TRY(brox_manifold_custom(&HALF_PLANE, NULL, &half_plane));
  TRY(brox_objective_custom(half_plane, &callbacks, NULL, &objective));
  TRY(brox_solver_new(objective, &solver));
  TRY(brox_solver_set_tolerance(solver, 1e-10));
  TRY(brox_solver_set_observer(solver, brox_print_progress, NULL, 0));

  double fit[2] = {0, 1};
  brox_result result = {.struct_size = sizeof result};
  TRY(brox_solver_solve(solver, fit, &result));
  printf("%s\nCauchy fit to Newcomb's %d measurements: location %.9f, scale %.9f\n",
         result.message, COUNT, fit[0], fit[1]);

  EXPECT(result.stop == BROX_STOP_CONVERGED);
  EXPECT(is_close(fit[0], 27.284378028152847, 1e-9) && is_close(fit[1], 2.943680808452821, 1e-9));
  brox_solver_free(solver);
  brox_objective_free(objective);
  brox_manifold_free(half_plane);
  return 0;
}
