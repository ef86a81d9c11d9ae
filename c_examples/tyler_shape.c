/* Tyler's estimator finds the shape of multivariate Cauchy samples, which have no covariance. */
#include "example.h"
#include "noise.h"

enum { COUNT = 5000 };

int main(void) {
  static double samples[COUNT][3];
  for (int i = 0; i < COUNT; i++) {
    double divisor = gaussian();
    draw_sample(samples[i]);
    for (int k = 0; k < 3; k++) samples[i][k] /= divisor;
  }

  brox_manifold *spd;
  brox_objective *tyler;
  double shape[9], error;
  TRY(brox_manifold_spd(3, &spd));
  TRY(brox_objective_tyler(spd, samples[0], COUNT, &tyler));
  TRY(brox_objective_initial_point(tyler, shape));
  minimise(tyler, shape, 1e-10);
  for (int k = 0; k < 9; k += 3) printf("%7.3f %7.3f %7.3f\n", shape[k], shape[k + 1], shape[k + 2]);

  /* The sampling error is about sqrt(17 / COUNT) = 0.06. */
  TRY(brox_manifold_distance(spd, shape, SHAPE, &error));
  EXPECT(error < 0.12);
  brox_objective_free(tyler);
  brox_manifold_free(spd);
  return 0;
}
