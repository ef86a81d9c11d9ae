/* Denoises an image of diffusion tensors by total variation, and proves how good the answer is. */
#include "example.h"
#include "noise.h"

enum { SIDE = 12, CELLS = SIDE * SIDE };

static double root_mean_square(const brox_manifold *spd, const double *a, const double *b) {
  double sum = 0, distance;
  for (int cell = 0; cell < CELLS; cell++) {
    TRY(brox_manifold_distance(spd, a + 9 * cell, b + 9 * cell, &distance));
    sum += distance * distance;
  }
  return sqrt(sum / CELLS);
}

int main(void) {
  static double truth[9 * CELLS], image[9 * CELLS], denoised[9 * CELLS];
  brox_manifold *spd;
  TRY(brox_manifold_spd(3, &spd));

  /* Two tissues, in square metres per second. Each tensor is fitted to a few samples. */
  for (int cell = 0; cell < CELLS; cell++) {
    double diffusivity = cell % SIDE < SIDE / 2 ? 1e-9 : 3e-9;
    draw_covariance(diffusivity, image + 9 * cell);
    for (int k = 0; k < 9; k++) truth[9 * cell + k] = diffusivity * SHAPE[k];
  }
  double before = root_mean_square(spd, image, truth);

  /* One fit has failed, as some always do. */
  for (int k = 0; k < 9; k++) image[9 * 40 + k] = 0;

  const size_t shape[] = {SIDE, SIDE};
  brox_grid grid = {.struct_size = sizeof grid, .axis_count = 2, .shape = shape};
  brox_denoising denoising = {.struct_size = sizeof denoising, .weight = 0.4};
  brox_result result = {.struct_size = sizeof result};
  EXPECT(brox_denoise(spd, &grid, image, &denoising, denoised, &result) == BROX_ERROR_POINT);
  printf("Refused: %s\n", brox_last_error());

  denoising.invalid_is_missing = 1;
  TRY(brox_denoise(spd, &grid, image, &denoising, denoised, &result));
  double after = root_mean_square(spd, denoised, truth);
  printf("The error falls from %.2f to %.2f in %d passes.\n", before, after,
         (int)result.value_evaluations);
  printf("The minimum lies between %.7f and %.7f.\n", result.lower_bound, result.value);
  EXPECT(after < before / 3);
  EXPECT(result.value <= (1 + 1e-6) * result.lower_bound);

  brox_manifold_free(spd);
  return 0;
}
