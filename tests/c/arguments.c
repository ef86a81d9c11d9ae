/* NULL, zero or overflowing sizes, unknown selectors and NaN settings get a code and a message. */
#include "half_plane.h"
#include "refusal.h"

static void manifolds(void) {
  brox_manifold *m = (brox_manifold *)&m;
  REFUSED(brox_manifold_euclidean(0, &m), "n must");
  EXPECT(m == NULL);
  REFUSED(brox_manifold_euclidean(SIZE_MAX, &m), "too large");
  REFUSED(brox_manifold_euclidean(1, NULL), "out is NULL");
  REFUSED(brox_manifold_custom(NULL, NULL, &m), "callbacks is NULL");

  brox_manifold_callbacks broken[] = {HALF_PLANE, HALF_PLANE, HALF_PLANE, HALF_PLANE, HALF_PLANE};
  const char *items[] = {"exp", "log", "point_len", "tangent_len", "struct_size"};
  broken[0].exp = NULL;
  broken[1].log = NULL;
  broken[2].point_len = 0;
  broken[3].tangent_len = SIZE_MAX / 2;
  broken[4].struct_size = 0;
  for (int i = 0; i < 5; i++) REFUSED(brox_manifold_custom(&broken[i], NULL, &m), items[i]);

  double p[2] = {0, 1}, q[2] = {0, exp(2)}, bad[2] = {0, NAN}, out = -1;
  TRY(brox_manifold_custom(&HALF_PLANE, NULL, &m));
  REFUSED(brox_manifold_distance(NULL, p, q, &out), "m is NULL");
  REFUSED(brox_manifold_distance(m, p, NULL, &out), "q is NULL");
  REFUSED(brox_manifold_distance(m, p, q, NULL), "out is NULL");
  REFUSED(brox_manifold_exp(m, p, bad, q), "v[1]");
  REFUSED(brox_manifold_geodesic(m, p, q, NAN, q), "t must");
  REFUSED_AS(BROX_ERROR_POINT, brox_manifold_distance(m, p, bad, &out), "q: entry[1]");
  EXPECT(out == -1 && brox_manifold_point_len(NULL) == 0 && brox_manifold_tangent_len(m) == 2);

  /* An output may be one of the inputs. */
  TRY(brox_manifold_log(m, p, q, q));
  TRY(brox_manifold_exp(m, p, q, p));
  EXPECT(is_close(q[1], 2, 1e-15) && is_close(p[1], exp(2), 1e-15));
  brox_manifold_free(m);
}

static void objectives(void) {
  brox_manifold *line, *curved;
  brox_objective *f;
  double one = 1, value;
  TRY(brox_manifold_euclidean(1, &line));
  TRY(brox_manifold_custom(&HALF_PLANE, NULL, &curved));
  REFUSED(brox_objective_custom(NULL, &BOWL, NULL, &f), "m is NULL");
  REFUSED(brox_objective_quadratic(line, NULL, NULL, &f), "a is NULL");
  REFUSED(brox_objective_quadratic(curved, &one, NULL, &f), "Euclidean");

  brox_objective_callbacks callbacks = BOWL;
  callbacks.flags = 8;
  REFUSED(brox_objective_custom(line, &callbacks, NULL, &f), "flags");
  callbacks.flags = BROX_OBJECTIVE_EUCLIDEAN_GRADIENT;
  REFUSED(brox_objective_custom(curved, &callbacks, NULL, &f), "riemannian_gradient");
  callbacks.value_gradient = NULL;
  REFUSED(brox_objective_custom(line, &callbacks, NULL, &f), "value_gradient");

  TRY(brox_objective_custom(line, &BOWL, NULL, &f));
  REFUSED(brox_objective_initial_point(f, &one), "no initial point");
  REFUSED(brox_objective_evaluate(f, &one, NULL, NULL), "value is NULL");
  TRY(brox_objective_evaluate(f, &one, &value, &one));
  EXPECT(value == 6 && one == -10);
  brox_objective_free(f);
  brox_manifold_free(line);
  brox_manifold_free(curved);
}

static void options_by_name(brox_solver *s) {
  brox_option option;
  size_t count = 0;
  for (; brox_default_option(count, &option); count++) {
    if (option.word || !isnan(option.number)) TRY(brox_solver_set_options(s, &option, 1));
    if (strcmp(option.name, "step_accuracy") == 0) EXPECT(option.number == 0.1);
  }
  EXPECT(count >= 17 && !brox_default_option(0, NULL));
  const brox_option unnamed = {NULL, 1, NULL}, unknown = {"colour", 1, NULL};
  const brox_option pair[] = {{"method", 0, "gradient"}, {"max_iterations", 1.5, NULL}};
  REFUSED(brox_solver_set_options(s, &unnamed, 1), "name is NULL");
  REFUSED_AS(BROX_ERROR_OPTION, brox_solver_set_options(s, &unknown, 1), "colour");
  REFUSED_AS(BROX_ERROR_OPTION, brox_solver_set_options(s, pair, 2), "whole");

  brox_part part = {.struct_size = sizeof part};
  EXPECT(brox_last_error_part(0, &part) && part.kind == BROX_PART_NAME && part.text_len == 14);
  EXPECT(strncmp(part.text, "max_iterations", part.text_len) == 0);
  EXPECT(brox_last_error_part(1, &part) && part.kind == BROX_PART_WORDS);
  EXPECT(!brox_last_error_part(2, &part) && !brox_last_error_part(0, NULL));
  EXPECT(strcmp(brox_stop_name(BROX_STOP_DIVERGED), "diverged") == 0 && !*brox_stop_name(0));
}

static void settings(brox_solver *s) {
  options_by_name(s);
  const double bad[] = {NAN, -1, INFINITY};
  for (int i = 0; i < 3; i++) {
    REFUSED(brox_solver_set_tolerance(s, bad[i]), "tolerance");
    REFUSED(brox_solver_set_step_accuracy(s, bad[i]), "step_accuracy");
    REFUSED(brox_solver_set_proximal_parameter(s, bad[i]), "proximal");
    REFUSED(brox_solver_set_radius(s, BROX_RADIUS_FIXED, bad[i]), "radius");
    REFUSED(brox_solver_set_radius_limits(s, bad[i], 0), "least radius");
  }
  REFUSED(brox_solver_set_radius_limits(s, 2, 1), "greatest radius");
  REFUSED(brox_solver_set_radius_limits(s, 0, NAN), "greatest radius");
  REFUSED(brox_solver_set_radius(s, 4, 1), "rule is 4");
  REFUSED(brox_solver_set_method(s, -1), "method is -1");
  REFUSED(brox_solver_set_lower_bound(s, NAN), "lower_bound");
  REFUSED(brox_solver_set_target_value(s, NAN), "target_value");
  REFUSED(brox_solver_set_max_seconds(s, NAN), "max_seconds");
  REFUSED(brox_solver_set_max_evaluations(s, 0), "max_evaluations");
  REFUSED(brox_solver_set_memory(s, SIZE_MAX), "memory");
  REFUSED(brox_solver_set_bundle_size(s, 1), "bundle_size");
  REFUSED(brox_solver_set_threads(s, 0), "threads");
  REFUSED(brox_solver_set_tolerance(NULL, 1), "s is NULL");
}

static void runs(brox_solver *s) {
  double x = 0, not_a_number = NAN;
  brox_result result = {.struct_size = sizeof result}, unsized = {0};
  brox_step step = {.struct_size = sizeof step};
  REFUSED(brox_solver_resume(s, &x, &result), "nothing to resume");
  REFUSED(brox_solver_solve(s, NULL, &result), "p is NULL");
  REFUSED(brox_solver_solve(s, &x, NULL), "result is NULL");
  REFUSED(brox_solver_solve(s, &x, &unsized), "result->struct_size");
  REFUSED_AS(BROX_ERROR_POINT, brox_solver_solve(s, &not_a_number, &result), "start");
  REFUSED(brox_solver_step(s, &x, 0, &x, &step), "radius");
  REFUSED(brox_solver_step(s, NULL, 1, &x, &step), "centre is NULL");
  EXPECT(x == 0 && result.stop == 0);

  /* None of the refusals has changed a setting. At 1 the slope is -10 and the centre 1 away. */
  TRY(brox_solver_step(s, &x, 1, &x, &step));
  EXPECT(is_close(x, 1, 1e-15) && is_close(step.multiplier, 10, 1e-14) && step.gap < 1e-13);
  EXPECT(step.stop == BROX_STOP_CONVERGED && is_close(step.distance, 1, 1e-15));
  TRY(brox_solver_solve(s, &x, &result));
  EXPECT(result.stop == BROX_STOP_CONVERGED && is_close(x, 3, 1e-6));
}

static void sentences_and_bounds(void) {
  for (int32_t stop = BROX_STOP_CONVERGED; stop <= BROX_STOP_TARGET_REACHED; stop++)
    for (int32_t other = 0; other < stop; other++)
      EXPECT(strcmp(brox_stop_message(stop), brox_stop_message(other)) != 0);
  uint64_t steps;
  double bound;
  TRY(brox_bound_steps(3, 0.5, &steps));
  TRY(brox_bound_value(8, 3, 1, 2, &bound));
  EXPECT(steps == 36 && is_close(bound, 4.5, 1e-14));
  TRY(brox_bound_subgradient(8, 0.5, 4, &bound));
  EXPECT(bound == 4);
  REFUSED(brox_bound_steps(1, 0, &steps), "radius");
}

int main(void) {
  EXPECT(*brox_last_error() == '\0');
  manifolds();
  objectives();
  brox_solver *s;
  REFUSED(brox_solver_new(NULL, &s), "f is NULL");
  s = solver_on_line(&BOWL, NULL);
  settings(s);
  runs(s);
  sentences_and_bounds();
  brox_solver_free(s);
  brox_solver_free(NULL);
  brox_objective_free(NULL);
  brox_manifold_free(NULL);
  return 0;
}
