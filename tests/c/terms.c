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

int main(void) {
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
