/* The estimators in one call. */
#include "refusal.h"

int main(void) {
  const double pair[] = {16, 0, 0, 1, 1, 0, 0, 81}, weights[] = {1, 3};
  double samples[] = {3, 0, 0, 1, 3, 1, 3, -1}, out[4];
  brox_result result = {.struct_size = sizeof result}, unsized = {0};
  brox_manifold *spd;
  TRY(brox_manifold_spd(2, &spd));

  TRY(brox_mean(spd, pair, 2, weights, out, NULL));
  EXPECT(is_close(out[0], 2, 1e-6) && is_close(out[3], 27, 1e-6));
  TRY(brox_median(spd, pair, 2, weights, out, &result));
  EXPECT(memcmp(out, pair + 4, sizeof out) == 0 && result.stop == BROX_STOP_CONVERGED);
  TRY(brox_minimax(spd, pair, 2, out, &result));
  EXPECT(is_close(result.value, hypot(log(4), log(9)), 1e-6));

  /* Two samples fit many shapes. One of them comes back, with the reason. */
  REFUSED_AS(BROX_ERROR_NOT_CONVERGED, brox_tyler(spd, samples, 2, out, &result), "no single");
  EXPECT(result.stop == BROX_STOP_DIVERGED && is_close(out[0] * out[3], 1, 1e-9));

  REFUSED(brox_mean(NULL, pair, 2, NULL, out, NULL), "m is NULL");
  REFUSED(brox_mean(spd, pair, 0, NULL, out, NULL), "count");
  REFUSED(brox_median(spd, pair, 2, NULL, NULL, NULL), "out is NULL");
  REFUSED(brox_minimax(spd, pair, 2, out, &unsized), "struct_size");
  REFUSED_AS(BROX_ERROR_POINT, brox_mean(spd, samples, 2, NULL, out, NULL), "points[1]");

  /* The output may be the data. */
  TRY(brox_tyler(spd, samples, 4, samples, NULL));
  EXPECT(is_close(samples[0], 3, 1e-5) && is_close(samples[3], 1. / 3, 1e-5));
  brox_manifold_free(spd);
  return 0;
}
