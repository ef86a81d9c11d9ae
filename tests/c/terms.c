/* Arrays of terms through the C interface: their sizes, and what is refused. */
#include "refusal.h"

static int fails(void *user, const double *p, double *c) {
  (void)user;
  *c = *p;
  return 1;
}

static int slope(void *user, const double *p, const double *w, double *g) {
  (void)user;
  (void)p;
  *g = *w;
  return 0;
}

static void is_refused(const brox_manifold *line, brox_term second, const char *cause) {
  const double zero = 0;
  const brox_term terms[] = {
      {.struct_size = sizeof(brox_term), .kind = BROX_TERM_BALL, .centre = &zero, .radius = 1}, second};
  brox_objective *f;
  EXPECT(brox_objective_of_terms(line, terms, 2, &f) == BROX_ERROR_ARGUMENT && !f);
  EXPECT(strstr(brox_last_error(), "terms[1]") && strstr(brox_last_error(), cause));
}

/* The point nearest to (3, 3) with x + y <= 2 and y <= 0.5, from a dense and a compressed matrix. */
static void linear_terms_need_no_callbacks(void) {
  const double target[] = {3, 3}, dense[] = {1, 1, 0, 1}, entries[] = {1, 1, 1}, b[] = {2, 0.5};
  const size_t row_starts[] = {0, 2, 3}, columns[] = {0, 1, 1};
  brox_manifold *plane;
  brox_objective *mean, *f;
  brox_solver *solver;
  TRY(brox_manifold_euclidean(2, &plane));
  TRY(brox_objective_mean(plane, target, 1, NULL, &mean));
  for (int is_sparse = 0; is_sparse < 2; is_sparse++) {
    const brox_term term = {.struct_size = sizeof term, .kind = BROX_TERM_INEQUALITY, .count = 2, .b = b,
                            .a = is_sparse ? entries : dense, .row_starts = is_sparse ? row_starts : NULL,
                            .columns = is_sparse ? columns : NULL};
    double x[] = {0, 0};
    TRY(brox_objective_with_terms(mean, &term, 1, &f));
    TRY(brox_solver_new(f, &solver));
    brox_result result = {.struct_size = sizeof result};
    TRY(brox_solver_solve(solver, x, &result));
    EXPECT(is_close(x[0], 1.5, 1e-6) && is_close(x[1], 0.5, 1e-6));
    brox_solver_free(solver);
    brox_objective_free(f);
  }
  brox_objective_free(mean);
  brox_manifold_free(plane);
}

/* The matrix nearest to diag(1/4, 16), under each way of bounding its eigenvalues. */
static void eigenvalues_are_bounded(void) {
  const double target[] = {0.25, 0, 0, 16}, upper[] = {9, 0, 0, 4}, half = 0.5;
  const double identity[16] = {[0] = 1, [5] = 1, [10] = 1, [15] = 1};
  const size_t size = sizeof(brox_term), only = 0;
  const struct {
    brox_term term;
    size_t count;
    double diagonal[2];
  } cases[] = {
      {{size, BROX_TERM_BETWEEN, .lower = &half, .lower_len = 1, .upper = upper, .upper_len = 4}, 8, {0.5, 4}},
      {{size, BROX_TERM_CONDITION, .most = 4, .factor = &only}, 8, {1, 4}},
      {{size, BROX_TERM_SEMIDEFINITE, .count = 4, .a = identity, .b = upper}, 4, {0.25, 4}}};
  brox_manifold *spd;
  brox_objective *mean, *f;
  brox_solver *solver;
  TRY(brox_manifold_spd(2, &spd));
  TRY(brox_objective_mean(spd, target, 1, NULL, &mean));
  for (size_t k = 0; k < 3; k++) {
    double p[] = {2, 1, 1, 2};
    TRY(brox_objective_with_terms(mean, &cases[k].term, 1, &f));
    EXPECT(brox_objective_term_len(f, 0) == cases[k].count && brox_objective_term_len(f, 1) == 0);
    TRY(brox_solver_new(f, &solver));
    brox_result result = {.struct_size = sizeof result};
    TRY(brox_solver_solve(solver, p, &result));
    EXPECT(is_close(p[0], cases[k].diagonal[0], 1e-4) && is_close(p[3], cases[k].diagonal[1], 1e-4));
    brox_solver_free(solver);
    brox_objective_free(f);
  }
  const brox_term no_length = {.struct_size = size, .kind = BROX_TERM_BETWEEN, .upper = upper};
  EXPECT(brox_objective_with_terms(mean, &no_length, 1, &f) == BROX_ERROR_ARGUMENT);
  EXPECT(strstr(brox_last_error(), "terms[0]: upper") && brox_objective_term_len(NULL, 0) == 0);
  brox_objective_free(mean);
  brox_manifold_free(spd);
}

int main(void) {
  eigenvalues_are_bounded();
  linear_terms_need_no_callbacks();
  const size_t size = sizeof(brox_term);
  const double one = 1, three = 3;
  brox_manifold *line;
  brox_objective *mean, *f;
  brox_solver *solver;
  TRY(brox_manifold_euclidean(1, &line));
  TRY(brox_objective_mean(line, &three, 1, NULL, &mean));
  is_refused(line, (brox_term){.struct_size = size}, "kind");
  is_refused(line, (brox_term){.struct_size = size - 8, .kind = BROX_TERM_BOUNDS}, "struct_size");
  is_refused(line, (brox_term){.struct_size = size, .kind = BROX_TERM_ABS, .values = fails}, "callback");
  is_refused(line, (brox_term){.struct_size = size, .kind = BROX_TERM_ABS, .flags = 1}, "flags");
  is_refused(line, (brox_term){.struct_size = size, .kind = BROX_TERM_BALL}, "centre");
  brox_term failing = {.struct_size = size, .kind = BROX_TERM_ABS, .count = (size_t)-1, .values = fails,
                       .gradient = slope};
  is_refused(line, failing, "count");
  const size_t row_starts[] = {0, 1};
  brox_term linear = {.struct_size = size, .kind = BROX_TERM_ABS, .count = 1, .a = &one};
  is_refused(line, linear, "b is");
  linear.b = &one;
  linear.columns = row_starts;
  is_refused(line, linear, "no row_starts");
  linear.columns = NULL;
  linear.row_starts = row_starts;
  is_refused(line, linear, "columns");
  linear.columns = &row_starts[1];
  is_refused(line, linear, "columns[0] is 1");
  linear.values = fails;
  is_refused(line, linear, "neither");

  double x = 0, multipliers[2];
  failing.count = 1;
  TRY(brox_objective_with_terms(mean, &failing, 1, &f));
  TRY(brox_solver_new(f, &solver));
  brox_result result = {.struct_size = sizeof result};
  EXPECT(brox_solver_solve(solver, &x, &result) == BROX_ERROR_CALLBACK && x == 0);
  EXPECT(strstr(brox_last_error(), "terms[0]"));
  brox_solver_free(solver);
  brox_objective_free(f);

  /* A newer header's structs are longer, and so lie farther apart. */
  struct {
    brox_term term;
    double later;
  } newer[2] = {{{.kind = BROX_TERM_BALL, .centre = &one, .radius = 5}, 0},
                {{.kind = BROX_TERM_BALL, .centre = &one, .radius = 0.5}, 0}};
  newer[0].term.struct_size = newer[1].term.struct_size = sizeof newer[0];
  TRY(brox_objective_with_terms(mean, &newer[0].term, 2, &f));
  brox_objective_free(mean);
  TRY(brox_solver_new(f, &solver));
  TRY(brox_solver_solve(solver, &x, &result));
  EXPECT(brox_solver_multipliers(solver, multipliers, 1) == BROX_ERROR_ARGUMENT);
  TRY(brox_solver_multipliers(solver, multipliers, 2));
  EXPECT(is_close(x, 1.5, 1e-5) && multipliers[0] == 0 && is_close(multipliers[1], 1.5, 1e-4));
  brox_solver_free(solver);
  brox_objective_free(f);
  brox_manifold_free(line);
  return 0;
}
