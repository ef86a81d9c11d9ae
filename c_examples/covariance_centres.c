/* The mean and the median of covariance matrices, a fifth of which are outliers. */
#include "example.h"
#include "noise.h"

enum { COUNT = 200 };

static double error_of(const brox_manifold *spd, const brox_objective *f) {
  double centre[9], error;
  TRY(brox_objective_initial_point(f, centre));
  minimise(f, centre, 1e-10);
  TRY(brox_manifold_distance(spd, centre, SHAPE, &error));
  return error;
}

int main(void) {
  static double covariances[COUNT][9];
  for (int i = 0; i < COUNT; i++) draw_covariance(i % 5 == 0 ? 1e4 : 1, covariances[i]);

  brox_manifold *spd;
  brox_objective *mean, *median;
  TRY(brox_manifold_spd(3, &spd));
  TRY(brox_objective_mean(spd, covariances[0], COUNT, NULL, &mean));
  TRY(brox_objective_median(spd, covariances[0], COUNT, NULL, &median));
  double mean_error = error_of(spd, mean), median_error = error_of(spd, median);
  printf("distance from the truth: mean %.3f, median %.3f\n", mean_error, median_error);
  /* The outliers scale the mean by 1e4^(1/5), which is sqrt(3) ln(1e4)/5 = 3.19 away. */
  EXPECT(fabs(mean_error - 3.19) < 0.15 && median_error < 0.15);

  /* The same objective takes clean data without allocating. */
  for (int i = 0; i < COUNT; i++) draw_covariance(1, covariances[i]);
  TRY(brox_objective_set_data(mean, covariances[0], COUNT, NULL));
  EXPECT(error_of(spd, mean) < 0.15);

  brox_objective_free(median);
  brox_objective_free(mean);
  brox_manifold_free(spd);
  return 0;
}
