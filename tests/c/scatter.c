/* Scatter estimators, Hermitian matrices, and other curvatures. */
#include "refusal.h"

static void scatter(void) {
  /* The corners of a rectangle around (5, -1). Each has t = 2 beside diag(9, 1). */
  double samples[] = {8, 0, 2, 0, 8, -2, 2, -2}, out[4], location[2], shrinkage = -1;
  brox_scatter_options how = {.struct_size = sizeof how, .kind = BROX_SCATTER_STUDENT};
  brox_result result = {.struct_size = sizeof result};
  brox_manifold *spd;
  brox_objective *f;
  TRY(brox_manifold_spd(2, &spd));
  for (how.location = BROX_LOCATION_MEDIAN; how.location <= BROX_LOCATION_AFFINE_MEDIAN; how.location++) {
    TRY(brox_scatter(spd, samples, 4, &how, out, location, &shrinkage, &result));
    EXPECT(is_close(out[0], 9, 1e-5) && is_close(out[1], 0, 1e-5) && is_close(out[3], 1, 1e-5));
    EXPECT(is_close(location[0], 5, 1e-5) && is_close(location[1], -1, 1e-5) && shrinkage == 0);
    EXPECT(result.stop == BROX_STOP_CONVERGED);
    REFUSED(brox_objective_scatter(spd, samples, 4, &how, &f), "one call");
  }
  REFUSED(brox_scatter(spd, samples, 4, &how, out, NULL, NULL, NULL), "location is 4");

  /* The columns of a rectangle are orthogonal, so shrinking towards the diagonal changes nothing. */
  how.location = BROX_LOCATION_AFFINE_MEDIAN;
  how.shrinkage = 0.5;
  how.target = BROX_TARGET_DIAGONAL;
  TRY(brox_scatter(spd, samples, 4, &how, out, NULL, NULL, &result));
  EXPECT(is_close(out[0] / out[3], 9, 1e-4) && is_close(out[1], 0, 1e-5) && !result.has_warning);
  REFUSED(brox_scatter(spd, samples, 0, &how, out, NULL, NULL, NULL), "count of samples");
  const double huge[] = {3e200, 1, -3e200, 1, 3e200, -1, -3e200, -1};
  REFUSED(brox_scatter(spd, huge, 4, &how, out, NULL, NULL, NULL), "range of doubles");
  how.target = BROX_TARGET_DIAGONAL + 1;
  REFUSED(brox_scatter(spd, samples, 4, &how, out, NULL, NULL, NULL), "target is 4");

  /* One sample along the first axis: P = diag(rho/(2 rho - 1), rho). */
  how = (brox_scatter_options){.struct_size = sizeof how, .shrinkage = 0.75};
  TRY(brox_scatter(spd, samples, 1, &how, out, NULL, NULL, NULL));
  EXPECT(is_close(out[0], 1.5, 1e-5) && is_close(out[3], 0.75, 1e-5));
  TRY(brox_objective_scatter(spd, samples, 1, &how, &f));
  TRY(brox_objective_initial_point(f, out));
  minimise(f, out, 1e-10);
  EXPECT(is_close(out[0], sqrt(2), 1e-8));
  brox_objective_free(f);
  how.shrinkage = 0.25;
  REFUSED(brox_scatter(spd, samples, 1, &how, out, NULL, NULL, NULL), "more than 0.5");
  REFUSED(brox_scatter(spd, samples, 1, NULL, out, NULL, NULL, NULL), "options is NULL");
  REFUSED(brox_scatter(spd, samples, SIZE_MAX, &how, out, NULL, NULL, NULL), "too large");
  brox_manifold_free(spd);
}

static void hermitian(void) {
  /* The first has the eigenvalues 1 and 3, and the second is its inverse. */
  const double pair[] = {2, 0, 0, 1, 0, -1, 2, 0, 2. / 3, 0, 0, -1. / 3, 0, 1. / 3, 2. / 3, 0};
  const double symmetric[] = {2, 0, 0, 1, 0, 1, 2, 0};
  double out[8];
  brox_manifold *hpd;
  TRY(brox_manifold_hpd(2, &hpd));
  EXPECT(brox_manifold_point_len(hpd) == 8 && brox_manifold_coordinate_len(hpd) == 4);
  TRY(brox_manifold_distance(hpd, pair, pair + 8, out));
  EXPECT(is_close(out[0], 2 * log(3), 1e-14));
  TRY(brox_mean(hpd, pair, 2, NULL, out, NULL));
  EXPECT(is_close(out[0], 1, 1e-9) && is_close(out[3], 0, 1e-9));
  REFUSED_AS(BROX_ERROR_POINT, brox_manifold_validate(hpd, symmetric), "symmetric but not Hermitian");
  brox_manifold_free(hpd);
  REFUSED(brox_manifold_hpd(0, &hpd), "n must");
}

static void curvature(void) {
  const double centre[] = {0, 0}, p[] = {0.25, 0}, apex[] = {0.5, 0}, q[] = {0.625, 0.375};
  double distance;
  brox_manifold *m;
  TRY(brox_manifold_poincare_with_curvature(2, 4, &m));
  TRY(brox_manifold_distance(m, centre, p, &distance));
  EXPECT(is_close(distance, atanh(0.5), 1e-15));
  REFUSED_AS(BROX_ERROR_POINT, brox_manifold_validate(m, apex), "rim");
  brox_manifold_free(m);
  TRY(brox_manifold_hyperboloid_with_curvature(1, 4, &m));
  TRY(brox_manifold_distance(m, apex, q, &distance));
  EXPECT(is_close(distance, log(2) / 2, 1e-15));
  brox_manifold_free(m);
  REFUSED(brox_manifold_poincare_with_curvature(2, -1, &m), "curvature -c");
}

int main(void) {
  scatter();
  hermitian();
  curvature();
  return 0;
}
