/* Repeatable made-up data for the examples. */
#ifndef NOISE_H
#define NOISE_H

#include <math.h>
#include <stdint.h>

/* Uniform on (0, 1), from a linear congruential generator. */
static inline double uniform(void) {
  static uint64_t state = 1;
  state = state * 6364136223846793005u + 1442695040888963407u;
  return ((double)(state >> 11) + 0.5) / 9007199254740992.0;
}

static inline double gaussian(void) {
  double length = sqrt(-2 * log(uniform()));
  return length * cos(6.283185307179586 * uniform());
}

/* The shape of the data: 3 variables, correlated, with determinant 1. */
static const double SHAPE[9] = {4, 2, 0, 2, 2, 0.5, 0, 0.5, 0.5};

/* A Gaussian sample with covariance SHAPE. */
static inline void draw_sample(double x[3]) {
  double a = gaussian(), b = gaussian(), c = gaussian();
  x[0] = 2 * a;
  x[1] = a + b;
  x[2] = (b + c) / 2;
}

/* `scale` times the covariance of 50 samples. */
static inline void draw_covariance(double scale, double covariance[9]) {
  for (int k = 0; k < 9; k++) covariance[k] = 0;
  for (int sample = 0; sample < 50; sample++) {
    double x[3];
    draw_sample(x);
    for (int k = 0; k < 9; k++) covariance[k] += scale * x[k / 3] * x[k % 3] / 50;
  }
}

#endif
