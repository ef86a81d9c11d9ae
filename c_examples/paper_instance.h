/* The quadratics and starting points behind Table 1 of the paper. */
#ifndef PAPER_INSTANCE_H
#define PAPER_INSTANCE_H

#include <math.h>
#include <stdint.h>
#include <stdlib.h>

/* MT19937, the generator behind MATLAB's rng(seed). */
typedef struct twister {
  uint32_t words[624];
  int next;
} twister;

static void twister_seed(twister *t, uint32_t seed) {
  for (uint32_t i = 0; i < 624; i++) {
    t->words[i] = seed;
    seed = 1812433253u * (seed ^ (seed >> 30)) + i + 1;
  }
  t->next = 0;
}

static uint32_t twister_word(twister *t) {
  int i = t->next;
  t->next = (i + 1) % 624;
  uint32_t y = (t->words[i] & 0x80000000u) | (t->words[t->next] & 0x7fffffffu);
  y = t->words[i] = t->words[(i + 397) % 624] ^ (y >> 1) ^ (y & 1 ? 0x9908b0dfu : 0);
  y ^= y >> 11;
  y ^= (y << 7) & 0x9d2c5680u;
  y ^= (y << 15) & 0xefc60000u;
  return y ^ (y >> 18);
}

static double twister_uniform(twister *t) {
  uint32_t high = twister_word(t) >> 5, low = twister_word(t) >> 6;
  return (high * 67108864.0 + low) / 9007199254740992.0;
}

static double dot(const double *a, const double *b, size_t n) {
  double sums[4] = {0};
  size_t i = 0;
  for (; i + 4 <= n; i += 4)
    for (size_t k = 0; k < 4; k++) sums[k] += a[i + k] * b[i + k];
  for (; i < n; i++) sums[0] += a[i] * b[i];
  return sums[0] + sums[1] + sums[2] + sums[3];
}

/* One-sided Jacobi: turns the columns into left singular vectors times singular values, largest
 * first, and leaves their squared lengths in `squares`. */
static void orthogonalise(double *columns, double *squares, size_t n) {
  for (int sweep = 0, turned = 1; turned && sweep < 60; sweep++) {
    turned = 0;
    for (size_t i = 0; i < n; i++) squares[i] = dot(columns + i * n, columns + i * n, n);
    for (size_t i = 0; i < n; i++)
      for (size_t j = i + 1; j < n; j++) {
        double *a = columns + i * n, *b = columns + j * n, overlap = dot(a, b, n);
        if (fabs(overlap) <= 1e-15 * sqrt(squares[i] * squares[j]) && squares[i] >= squares[j])
          continue;
        /* Of the two angles that make them orthogonal, this one puts the longer column first. */
        double angle = atan2(2 * overlap, squares[i] - squares[j]) / 2;
        double c = cos(angle), s = sin(angle), total = squares[i] + squares[j];
        for (size_t k = 0; k < n; k++) {
          double first = a[k];
          a[k] = c * first + s * b[k];
          b[k] = c * b[k] - s * first;
        }
        squares[i] = c * c * squares[i] + 2 * c * s * overlap + s * s * squares[j];
        squares[j] = total - squares[i];
        turned = 1;
      }
  }
}

/* A = U diag(1, ..., 1000) U' with U from the SVD of a random matrix, and a start in [-3, 3]^n.
 * Returns 0 if memory runs out. */
static int paper_instance(size_t n, double *a, double *start) {
  double *columns = malloc((n * n + n) * sizeof *columns);
  if (!columns) return 0;
  double *squares = columns + n * n;
  twister random;
  twister_seed(&random, (uint32_t)(2026 * n));
  for (size_t i = 0; i < n * n; i++) columns[i] = twister_uniform(&random), a[i] = 0;
  for (size_t i = 0; i < n; i++) start[i] = 6 * twister_uniform(&random) - 3;
  orthogonalise(columns, squares, n);
  for (size_t k = 0; k < n; k++) {
    const double *u = columns + k * n;
    double weight = (1 + 999.0 * (double)k / (double)(n - 1)) / squares[k];
    for (size_t i = 0; i < n; i++)
      for (size_t j = 0; j < n; j++) a[i * n + j] += weight * (u[i] * u[j]);
  }
  free(columns);
  return 1;
}

#endif
