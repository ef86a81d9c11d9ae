/* The host's traps, rounding and flushing reach its callbacks, and not the library's results. */
#define _GNU_SOURCE
#include "covariances.h"
#include "refusal.h"
#include <fenv.h>
#ifdef __SSE__
#include <xmmintrin.h>
#endif

/* Where the processor can trap. Most ARM ones cannot. */
static void set_traps(int on) {
#ifdef __SSE__
  const unsigned masks = _MM_MASK_INVALID | _MM_MASK_DIV_ZERO | _MM_MASK_OVERFLOW;
  _MM_SET_EXCEPTION_MASK(on ? _MM_MASK_MASK & ~masks : _MM_MASK_MASK);
#endif
#ifdef __GLIBC__
  (on ? feenableexcept : fedisableexcept)(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW);
#endif
  (void)on;
}

static unsigned controls(void) {
#ifdef __SSE__
  return _mm_getcsr() & ~_MM_EXCEPT_MASK;
#else
  return (unsigned)fegetround();
#endif
}

static unsigned hosts_controls;
static int callbacks_seen;

static int watchful_bowl(void *user, const double *p, double *f, double *g) {
  EXPECT(controls() == hosts_controls);
  callbacks_seen++;
  return bowl(user, p, f, g);
}

static int watchful_observer(void *user, const brox_progress *at) {
  (void)user, (void)at;
  return controls() != hosts_controls;
}

static int watchful_monitor(void *user, double done) {
  (void)user, (void)done;
  return controls() != hosts_controls;
}

static int turning_downward(void *user, const double *p, double *f, double *g) {
  fesetround(FE_DOWNWARD);
  return bowl(user, p, f, g);
}

static void use_callbacks(void) {
  const brox_objective_callbacks callbacks = {.struct_size = sizeof callbacks,
                                              .value_gradient = watchful_bowl};
  brox_manifold *line;
  brox_objective *f;
  brox_report report = {.struct_size = sizeof report};
  brox_result result = {.struct_size = sizeof result};
  double x = 1, centre;
  const brox_groups group = {
      .struct_size = sizeof group, .group_count = 1, .group_size = 1, .points = &x};
  hosts_controls = controls();
  TRY(brox_manifold_euclidean(1, &line));
  TRY(brox_objective_custom(line, &callbacks, NULL, &f));
  TRY(brox_check_gradient(f, &x, 1, &report));
  brox_solver *solver = solver_on_line(&callbacks, NULL);
  TRY(brox_solver_set_observer(solver, watchful_observer, NULL, 1));
  TRY(brox_solver_solve(solver, &x, &result));
  TRY(brox_centres(line, &group, watchful_monitor, NULL, &centre, NULL));
  EXPECT(report.passed && result.stop == BROX_STOP_CONVERGED && callbacks_seen > 0);
  EXPECT(controls() == hosts_controls);
  brox_solver_free(solver);
  brox_objective_free(f);
  brox_manifold_free(line);
}

static void traps(void) {
  const double multiples[] = {1, 0, 0, 1, 2, 0, 0, 2, 3, 0, 0, 3}, singular[] = {1, 1, 1, 1};
  double mean[9];
  brox_manifold *spd;
  TRY(brox_manifold_spd(2, &spd));
  feclearexcept(FE_ALL_EXCEPT);
  set_traps(1);
  TRY(brox_mean(spd, multiples, 3, NULL, mean, NULL));
  EXPECT(!fetestexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW) &&
         is_close(mean[0], cbrt(6), 1e-7));
  EXPECT(brox_manifold_validate(spd, singular) == BROX_ERROR_POINT);
  use_callbacks();
  brox_solver *solver = threaded_solver();
  solve_from_identity(solver, mean);
  set_traps(0);
  brox_solver_free(solver);
  brox_manifold_free(spd);
}

static void rounding(void) {
  const int modes[] = {FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO};
  double expected[9], mean[9];
  brox_solver *before = threaded_solver();
  solve_from_identity(before, expected);
  for (int k = 0; k < 3; k++) {
    fesetround(modes[k]);
    brox_solver *solvers[] = {before, threaded_solver()};
    for (int which = 0; which < 2; which++) {
      solve_from_identity(solvers[which], mean);
      EXPECT(memcmp(mean, expected, sizeof mean) == 0 && fegetround() == modes[k]);
    }
    use_callbacks();
    brox_solver_free(solvers[1]);
  }
  brox_solver_free(before);
}

static void a_callbacks_change_lasts(void) {
  const brox_objective_callbacks callbacks = {.struct_size = sizeof callbacks,
                                              .value_gradient = turning_downward};
  brox_solver *solver = solver_on_line(&callbacks, NULL);
  brox_result result = {.struct_size = sizeof result};
  double x = 1;
  TRY(brox_solver_solve(solver, &x, &result));
  EXPECT(fegetround() == FE_DOWNWARD);
  fesetround(FE_TONEAREST);
  brox_solver_free(solver);
}

/* As in a program that was linked with -ffast-math. */
static void flushing(void) {
#ifdef __SSE__
  const unsigned usual = _mm_getcsr(), flush_and_treat_as_zero = 0x8040;
  const double p = 0, v = 1e-310;
  double q;
  brox_manifold *line;
  TRY(brox_manifold_euclidean(1, &line));
  _mm_setcsr(usual | flush_and_treat_as_zero);
  TRY(brox_manifold_exp(line, &p, &v, &q));
  use_callbacks();
  _mm_setcsr(usual);
  EXPECT(q == v);
  brox_manifold_free(line);
#endif
}

int main(void) {
  traps();
  rounding();
  a_callbacks_change_lasts();
  flushing();
  return 0;
}
