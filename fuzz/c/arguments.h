/* Arguments drawn from the fuzzer's bytes. They are mostly tame, so that they get past validation.
 */
#ifndef ARGUMENTS_H
#define ARGUMENTS_H

#include "example.h"
#include <string.h>

static const uint8_t *next_byte, *last_byte;
static void *arrays[64];
static size_t array_count;

static size_t below(size_t limit) { return next_byte < last_byte ? *next_byte++ % limit : 0; }

static int rarely(void) { return below(64) == 63; }

static double number(void) {
  const double special[] = {NAN, INFINITY, -INFINITY, -0.0, 5e-324, 1.7e308, 1e-300, 1};
  const size_t byte = below(256);
  if (byte < 248) return ((double)((byte + 124) % 248) - 124) / 41;
  if (byte < 254)
    return ldexp(byte % 2 ? 1 : -1, ((int)below(256) - 128) * (byte < 252 ? 1 : 8) / 2);
  return special[below(8)];
}

static double positive(void) { return rarely() ? number() : fabs(number()); }

/* One of the first `count` codes, or now and then the one before or after them. */
static int32_t code(size_t count) {
  return rarely() ? (int32_t)(below(2) * (count + 1)) - 1 : (int32_t)below(count);
}

/* Each array has exactly its size, so the sanitiser sees any step outside. It lasts for one call.
 */
static void *array(size_t count, size_t size) {
  EXPECT(array_count < sizeof arrays / sizeof *arrays);
  return arrays[array_count++] = calloc(count * size + (count == 0), 1);
}

static void free_arrays(void) {
  while (array_count > 0) free(arrays[--array_count]);
}

static double *output(size_t count) { return array(count, sizeof(double)); }

static double *numbers(size_t count, double (*draw)(void)) {
  double *drawn = output(count);
  for (size_t k = 0; k < count; k++) drawn[k] = draw();
  return drawn;
}

static double *weights(size_t count) { return below(2) ? numbers(count, positive) : NULL; }

static size_t *indices(size_t count, size_t limit) {
  size_t *drawn = array(count, sizeof *drawn);
  for (size_t k = 0; k < count; k++) drawn[k] = rarely() ? limit : below(limit);
  return drawn;
}

static size_t threads(void) { return rarely() ? 3 * below(2) : 1; }

/* A struct may come from an older header, or not have been sized at all. */
#define SIZE_OF(value) (rarely() ? below(sizeof(value)) : sizeof(value))
#define OR_NULL(pointer) (rarely() ? NULL : (pointer))

/* Whether a call succeeded. No failure may be a bug, or lack its message. */
static int ok(brox_status status) {
  EXPECT(status <= BROX_OK && status >= BROX_ERROR_CANCELLED && status != BROX_ERROR_INTERNAL);
  EXPECT(status == BROX_OK || brox_last_error()[0] != 0);
  return status == BROX_OK;
}

#endif
