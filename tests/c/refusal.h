/* A check that a call fails with the right code and a message that names the item. */
#ifndef REFUSAL_H
#define REFUSAL_H

#include "example.h"
#include <string.h>

#define REFUSED_AS(code, call, word) EXPECT((call) == (code) && strstr(brox_last_error(), word))
#define REFUSED(call, word) REFUSED_AS(BROX_ERROR_ARGUMENT, call, word)

/* (x - 3)^4/4 + (x - 3)^2/2 on the line. */
static inline int bowl(void *user, const double *p, double *f, double *g) {
  (void)user;
  double x = p[0] - 3;
  *f = x * x * (x * x + 2) / 4;
  *g = x * (x * x + 1);
  return 0;
}

/* The solver outlives the handles that it was made from. */
static inline brox_solver *solver_on_line(const brox_objective_callbacks *callbacks, void *user) {
  brox_manifold *line;
  brox_objective *f;
  brox_solver *solver;
  TRY(brox_manifold_euclidean(1, &line));
  TRY(brox_objective_custom(line, callbacks, user, &f));
  brox_manifold_free(line);
  TRY(brox_solver_new(f, &solver));
  brox_objective_free(f);
  return solver;
}

static const brox_objective_callbacks BOWL = {.struct_size = sizeof BOWL, .value_gradient = bowl};

#endif
