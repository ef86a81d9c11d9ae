/* A nonsmooth objective with a constraint: the point of the hyperbolic plane whose greatest
 * distance to some sites is least, first anywhere and then within a given disc. */
#include "example.h"

static const double SITES[4][2] = {{0.8, 0}, {-0.8, 0}, {0, 0.5}, {0.3, -0.4}};
static const double DEPOT[2] = {0, -0.6}, REACH = 0.5;

/* The distance from p to q in the Poincare disc `user`, and a subgradient. */
static int distance_to(void *user, const double *p, const double *q, double *d, double *g) {
  if (brox_manifold_distance(user, p, q, d) || brox_manifold_log(user, p, q, g)) return 1;
  for (int k = 0; k < 2 && *d > 0; k++) g[k] /= -*d;
  return 0;
}

static int farthest_site(void *user, const double *p, double *f, double *g) {
  *f = -1;
  for (int i = 0; i < 4; i++) {
    double d, slope[2];
    if (distance_to(user, p, SITES[i], &d, slope)) return 1;
    if (d > *f) *f = d, g[0] = slope[0], g[1] = slope[1];
  }
  return 0;
}

static int near_depot(void *user, const double *p, double *c, double *g) {
  int status = distance_to(user, p, DEPOT, c, g);
  *c -= REACH;
  return status;
}

/* Solves, frees the objective, and checks the answer, which lies on the vertical axis. */
static void check(brox_objective *f, double height) {
  double p[2] = {0.5, 0.5};
  brox_result result = minimise(f, p, 1e-9);
  printf("(%9.6f, %9.6f), %.9f from the farthest site, in %d evaluations\n", p[0], p[1],
         result.value, (int)result.value_evaluations);
  /* The hyperbolic theorem of Pythagoras. The first site is ln 9 from the origin. */
  EXPECT(is_close(result.value, acosh(cosh(log(9)) * cosh(height)), 1e-8));
  brox_objective_free(f);
}

int main(void) {
  brox_manifold *disc;
  brox_objective *f;
  TRY(brox_manifold_poincare(2, &disc));
  TRY(brox_objective_minimax(disc, SITES[0], 4, &f));
  check(f, 0);

  brox_objective_callbacks callbacks = {.struct_size = sizeof callbacks,
                                        .flags = BROX_OBJECTIVE_NONSMOOTH,
                                        .value_gradient = farthest_site,
                                        .constraint = near_depot};
  TRY(brox_objective_custom(disc, &callbacks, disc, &f));
  check(f, log(4) - REACH); /* The depot is ln 4 below the origin. */
  brox_manifold_free(disc);
  return 0;
}
