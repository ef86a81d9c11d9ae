/* The hyperbolic upper half-plane, as callbacks. A point is (x, y) with y > 0. */
#ifndef HALF_PLANE_H
#define HALF_PLANE_H

#include <broximal.h>
#include <math.h>

static int half_plane_exp(void *user, const double *p, const double *v, double *q) {
  (void)user;
  double speed = hypot(v[0], v[1]), length = speed / p[1];
  double across = v[0] / speed, up = v[1] / speed;
  /* 1 - up, without cancellation when the geodesic is nearly vertical. */
  double below_top = up > 0 ? across * across / (1 + up) : 1 - up;
  double divisor = exp(-length) + below_top * sinh(length);
  q[0] = p[0] + p[1] * across * sinh(length) / divisor;
  q[1] = p[1] / divisor;
  return 0;
}

static int half_plane_log(void *user, const double *p, const double *q, double *v) {
  (void)user;
  double dx = q[0] - p[0], dy = q[1] - p[1];
  /* asinh keeps the digits of short distances, which the usual acosh formula loses. */
  double distance = 2 * asinh(hypot(dx, dy) / (2 * sqrt(p[1] * q[1])));
  double across = 2 * p[1] * dx, up = dx * dx + dy * (q[1] + p[1]);
  double factor = p[1] * distance / hypot(across, up);
  v[0] = factor * across;
  v[1] = factor * up;
  return 0;
}

static int half_plane_inner(void *user, const double *p, const double *u, const double *v,
                            double *out) {
  (void)user;
  *out = (u[0] * v[0] + u[1] * v[1]) / (p[1] * p[1]);
  return 0;
}

static const brox_manifold_callbacks HALF_PLANE = {
    .struct_size = sizeof(brox_manifold_callbacks),
    .point_len = 2,
    .tangent_len = 2,
    .exp = half_plane_exp,
    .log = half_plane_log,
    .inner = half_plane_inner,
};

#endif
