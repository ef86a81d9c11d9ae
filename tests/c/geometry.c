/* The manifold operations and the checks, through the C interface. */
#include "half_plane.h"
#include "refusal.h"

static void operations_on_a_product_with_a_host(void) {
  brox_manifold *plane, *positive, *pair, *m;
  TRY(brox_manifold_custom(&HALF_PLANE, NULL, &plane));
  TRY(brox_manifold_positive(1, &positive));
  TRY(brox_manifold_power(positive, 2, &pair));
  const brox_manifold *factors[] = {plane, pair, NULL};
  REFUSED(brox_manifold_product(factors, 3, &m), "factors[2]");
  TRY(brox_manifold_product(factors, 2, &m));
  brox_manifold_free(plane);
  brox_manifold_free(positive);
  brox_manifold_free(pair);
  EXPECT(brox_manifold_point_len(m) == 4 && brox_manifold_tangent_len(m) == 4);

  double p[4] = {0, 1, 1, 1}, q[4] = {0, exp(2), exp(3), exp(6)}, v[4], out[4], number;
  TRY(brox_manifold_distance(m, p, q, &number));
  EXPECT(is_close(number, 7, 1e-14));
  TRY(brox_manifold_log(m, p, q, v));
  TRY(brox_manifold_inner(m, p, v, v, &number));
  EXPECT(is_close(number, 49, 1e-14));
  TRY(brox_manifold_transport(m, p, q, v, out));
  EXPECT(is_close(out[1], 2 * q[1], 1e-12) && is_close(out[3], 6 * q[3], 1e-14));
  TRY(brox_manifold_geodesic(m, p, q, 0.5, out));
  EXPECT(is_close(out[1], exp(1), 1e-14) && is_close(out[3], exp(3), 1e-14));
  TRY(brox_manifold_exp(m, p, v, p)); /* An output may be an input too. */
  EXPECT(is_close(p[2], q[2], 1e-14));
  p[3] = -1;
  REFUSED_AS(BROX_ERROR_POINT, brox_manifold_validate(m, p), "factor[1]: factor[1]");
  brox_manifold_free(m);
}

static int cosine(void *user, const double *p, double *f, double *g) {
  *f = cos(*p);
  *g = *(double *)user * sin(*p);
  return 0;
}

static void checks(void) {
  const double corners[] = {0, 1, 1, 2, -1, 0.5};
  brox_report report = {.struct_size = sizeof report};
  brox_manifold_callbacks host = HALF_PLANE;
  brox_manifold *m;
  for (int is_right = 1; is_right >= 0; is_right--, host.inner = NULL) {
    TRY(brox_manifold_custom(&host, NULL, &m));
    TRY(brox_check_manifold(m, corners, 3, &report));
    EXPECT(report.passed == is_right && (report.symmetry_error < 1e-12) == is_right);
    brox_manifold_free(m);
  }

  brox_objective_callbacks callbacks = {.struct_size = sizeof callbacks, .value_gradient = cosine};
  brox_objective *f;
  double sign = 1, x = 0.5, witness[2];
  TRY(brox_manifold_euclidean(1, &m));
  TRY(brox_objective_custom(m, &callbacks, &sign, &f));
  TRY(brox_check_gradient(f, &x, 1, &report));
  EXPECT(!report.passed && strstr(report.message, "sign") && is_close(report.ratio, -1, 1e-6));
  sign = -1;
  TRY(brox_check_gradient(f, &x, 1, &report));
  EXPECT(report.passed && is_close(report.slope, 2, 0.05));
  TRY(brox_check_convexity(f, &x, 1, witness, &report));
  EXPECT(!report.passed);
  EXPECT(cos(witness[1]) < cos(witness[0]) - sin(witness[0]) * (witness[1] - witness[0]));
  REFUSED(brox_check_convexity(f, NULL, 1, NULL, &report), "points");
  REFUSED(brox_check_gradient(f, &x, 0, &report), "count");
  brox_objective_free(f);
  brox_manifold_free(m);
}

int main(void) {
  operations_on_a_product_with_a_host();
  checks();
  return 0;
}
