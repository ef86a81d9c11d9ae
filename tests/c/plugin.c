/* A module that a host loads and unloads. */
#include <broximal.h>

enum { COUNT = 3000 };

/* Returns 0 if the mean of I and 4I, many times over, is 2I. */
int solve(size_t threads) {
  static double points[9 * COUNT];
  double mean[9];
  const brox_groups group = {.struct_size = sizeof group,
                             .group_count = 1,
                             .group_size = COUNT,
                             .points = points,
                             .threads = threads};
  brox_manifold *spd;
  for (int k = 0; k < 9 * COUNT; k++) points[k] = k % 9 % 4 ? 0 : k / 9 % 2 ? 1 : 4;
  brox_manifold_spd(3, &spd);
  brox_status status = brox_centres(spd, &group, NULL, NULL, mean, NULL);
  brox_manifold_free(spd);
  return status != BROX_OK || mean[0] < 1.999 || mean[0] > 2.001;
}
