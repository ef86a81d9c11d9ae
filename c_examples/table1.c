/* Runs rows of the paper's Table 1 on the paper's own instances, beside the published counts.
 *
 *   table1                        all 130 rows (several minutes)
 *   table1 100 200                the rows of these dimensions
 *   table1 100 broximal-a 0.001   one row, with its iterations (gradient takes no parameter) */
#include "example.h"
#include "paper_instance.h"
#include "table1_published.h"
#include <string.h>

static const char *const NAMES[] = {"broximal-f", "broximal-a", "broximal-p", "proximal",
                                    "gradient"};
enum { ROWS = sizeof PUBLISHED / sizeof *PUBLISHED, LARGEST = 1000 };

typedef struct selection {
  char **dimensions;
  int dimension_count;
  const char *method;
  double parameter;
} selection;

static int is_selected(const selection *chosen, const published_row *row) {
  int matches = chosen->dimension_count == 0;
  for (int i = 0; i < chosen->dimension_count; i++) matches |= atoi(chosen->dimensions[i]) == row->n;
  if (!chosen->method) return matches;
  return matches && !strcmp(chosen->method, NAMES[row->method]) &&
         fabs(chosen->parameter - row->parameter) < 1e-12;
}

static brox_objective *make_instance(size_t n, double *start) {
  brox_manifold *space;
  brox_objective *quadratic;
  double *a = malloc(n * n * sizeof *a), value;
  EXPECT(a && paper_instance(n, a, start));
  TRY(brox_manifold_euclidean(n, &space));
  TRY(brox_objective_quadratic(space, a, NULL, &quadratic));
  TRY(brox_objective_evaluate(quadratic, start, &value, NULL));
  EXPECT(n != 100 || is_close(value, 82361.88162863, 1e-12));
  brox_manifold_free(space);
  free(a);
  return quadratic;
}

static brox_result run(const brox_objective *f, const double *start, const published_row *row,
                       int verbose) {
  static const int32_t RULES[] = {BROX_RADIUS_FIXED, BROX_RADIUS_ADAPTIVE, BROX_RADIUS_POLYAK};
  brox_solver *solver;
  TRY(brox_solver_new(f, &solver));
  if (row->method == GRADIENT) {
    TRY(brox_solver_set_method(solver, BROX_METHOD_GRADIENT));
  } else if (row->method == PROXIMAL) {
    TRY(brox_solver_set_method(solver, BROX_METHOD_PROXIMAL));
    TRY(brox_solver_set_proximal_parameter(solver, row->parameter));
  } else {
    TRY(brox_solver_set_method(solver, BROX_METHOD_BROXIMAL_PAPER));
    TRY(brox_solver_set_radius(solver, RULES[row->method], row->parameter));
  }
  TRY(brox_solver_set_observer(solver, verbose ? brox_print_progress : NULL, NULL, 0));

  double x[LARGEST];
  brox_result result = {.struct_size = sizeof result};
  memcpy(x, start, (size_t)row->n * sizeof *x);
  TRY(brox_solver_solve(solver, x, &result));
  EXPECT(result.stop == BROX_STOP_CONVERGED);
  brox_solver_free(solver);
  return result;
}

int main(int argc, char **argv) {
  selection chosen = {argv + 1, argc - 1, NULL, 0};
  if (argc > 2 && atoi(argv[2]) == 0)
    chosen = (selection){argv + 1, 1, argv[2], argc > 3 ? atof(argv[3]) : 0};

  brox_objective *quadratic = NULL;
  double start[LARGEST], log_ratios = 0;
  int n = 0, ball_rows = 0, misses = 0;
  for (const published_row *row = PUBLISHED; row < PUBLISHED + ROWS; row++) {
    if (!is_selected(&chosen, row)) continue;
    if (row->n != n) {
      brox_objective_free(quadratic);
      quadratic = make_instance((size_t)(n = row->n), start);
    }
    brox_result result = run(quadratic, start, row, chosen.method != NULL);
    double ratio = (double)result.value_evaluations / (double)row->values;
    /* Rounding makes a ball row's inner counts chaotic, so only their mean is held to the paper. */
    int is_ball = row->method < PROXIMAL;
    int is_miss = labs((long)result.iterations - row->outer) > 2 ||
                  (!is_ball && fabs(ratio - 1) > 0.005);
    printf("n %4d  %-10s %-6g  outer %4ld (paper %4ld)  inner %5ld (%5ld)  #f %6ld (%6ld)%s\n", n,
           NAMES[row->method], row->parameter, (long)result.iterations, row->outer,
           (long)result.inner_iterations, row->inner, (long)result.value_evaluations, row->values,
           is_miss ? "  MISS" : "");
    fflush(stdout);
    log_ratios += is_ball ? log(ratio) : 0;
    ball_rows += is_ball;
    misses += is_miss;
  }
  if (!quadratic) {
    fprintf(stderr, "No such row. Try: table1, table1 100 200, or table1 100 broximal-a 0.001\n");
    return EXIT_FAILURE;
  }
  brox_objective_free(quadratic);
  if (ball_rows > 1) {
    double mean = exp(log_ratios / ball_rows);
    printf("#f over the paper's, geometric mean of %d Broximal rows: %.3f\n", ball_rows, mean);
    EXPECT(ball_rows < 18 || (mean >= 0.8 && mean <= 1.25));
  }
  EXPECT(misses == 0);
  return 0;
}
