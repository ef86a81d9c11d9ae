/* Every kind of kernel runs within the stack that the manual asks for. */
#define _XOPEN_SOURCE 700
#include "example.h"
#include "noise.h"
#include <pthread.h>
#include <string.h>

enum { STACK = 1 << 20, PROMISED = 128 << 10, COUNT = 40, PAINT = 0x5a };

static void use(size_t order, size_t parts) {
  const size_t len = order * order * parts, shape[] = {COUNT};
  double *points = calloc(3 * COUNT * len + COUNT * COUNT, sizeof *points);
  double *samples = points + COUNT * len, *out = samples + COUNT * len;
  brox_manifold *m;
  TRY((parts == 1 ? brox_manifold_spd : brox_manifold_hpd)(order, &m));
  for (size_t k = 0; k < COUNT * len; k++) samples[k] = 0.1 * gaussian();
  for (size_t k = 0; k < order; k++) out[k * (order + 1) * parts] = 1;
  TRY(brox_manifold_from_tangent(m, out, samples, COUNT, 1, points));
  const brox_groups groups = {
      .struct_size = sizeof groups, .group_count = COUNT / 2, .group_size = 2, .points = points};
  const brox_grid grid = {.struct_size = sizeof grid, .axis_count = 1, .shape = shape};
  const brox_denoising denoising = {.struct_size = sizeof denoising, .weight = 0.01};
  const brox_scatter_options how = {.struct_size = sizeof how, .automatic_shrinkage = 1};
  TRY(brox_mean(m, points, COUNT, NULL, out, NULL));
  TRY(brox_median(m, points, COUNT, NULL, out, NULL));
  TRY(brox_minimax(m, points, 3, out, NULL));
  TRY(brox_centres(m, &groups, NULL, NULL, out, NULL));
  TRY(brox_manifold_distances(m, points, COUNT, NULL, 0, 1, out));
  TRY(brox_manifold_to_tangent(m, points, points, COUNT, 1, out));
  TRY(brox_scatter(m, samples, COUNT, &how, out, NULL, NULL, NULL));
  TRY(brox_denoise(m, &grid, points, &denoising, out, NULL));
  brox_manifold_free(m);
  free(points);
}

static void *use_all(void *unused) {
  const size_t orders[] = {2, 3, 4, 9, 18};
  for (size_t k = 0; k < 10; k++) use(orders[k / 2], 1 + k % 2);
  return unused;
}

int main(void) {
  void *stack;
  pthread_attr_t attributes;
  pthread_t thread;
  size_t untouched = 0;
  EXPECT(posix_memalign(&stack, 1 << 16, STACK) == 0);
  memset(stack, PAINT, STACK);
  EXPECT(pthread_attr_init(&attributes) == 0 &&
         pthread_attr_setstack(&attributes, stack, STACK) == 0);
  EXPECT(pthread_create(&thread, &attributes, use_all, NULL) == 0 &&
         pthread_join(thread, NULL) == 0);
  while (untouched < STACK && ((unsigned char *)stack)[untouched] == PAINT) untouched++;
  printf("%zu bytes of stack were used\n", STACK - untouched);
  free(stack);
  return STACK - untouched > PROMISED;
}
