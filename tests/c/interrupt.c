/* An interrupt check ends each kind of call at any of its polls, and never spoils a handle. */
#include "noise.h"
#include "refusal.h"

enum { COUNT = 16, KINDS = 7 };

static double points[9 * COUNT], out[COUNT * COUNT];
static brox_manifold *spd;
static brox_solver *solver;

/* It says yes only once, so a call that overlooked that would go on to succeed. */
static int count_down(void *left) { return --*(int *)left == 0; }

static brox_status call(int kind) {
  const size_t shape[] = {4, 4};
  const brox_grid grid = {.struct_size = sizeof grid, .axis_count = 2, .shape = shape};
  const brox_denoising denoising = {.struct_size = sizeof denoising, .weight = 0.1};
  const brox_scatter_options how = {
      .struct_size = sizeof how, .location = BROX_LOCATION_MEDIAN, .automatic_shrinkage = 1};
  const brox_groups groups = {.struct_size = sizeof groups,
                              .centre = BROX_CENTRE_MEDIAN,
                              .group_count = 2,
                              .group_size = 8,
                              .points = points};
  brox_result result = {.struct_size = sizeof result};
  memcpy(out, points, 9 * sizeof *out);
  switch (kind) {
  case 0: return brox_minimax(spd, points, COUNT, out, NULL);
  case 1: return brox_denoise(spd, &grid, points, &denoising, out, NULL);
  case 2: return brox_scatter(spd, points, COUNT, &how, out, NULL, NULL, NULL);
  case 3: return brox_centres(spd, &groups, NULL, NULL, out, NULL);
  case 4: return brox_manifold_distances(spd, points, COUNT, NULL, 0, 1, out);
  case 5: return brox_manifold_to_tangent(spd, points, points, COUNT, 1, out);
  default: return brox_solver_solve(solver, out, &result);
  }
}

int main(void) {
  brox_objective *f;
  double expected[9];
  int left = 0;
  for (int k = 0; k < COUNT; k++) draw_covariance(1 + k, &points[9 * k]);
  TRY(brox_manifold_spd(3, &spd));
  TRY(brox_objective_mean(spd, points, COUNT, NULL, &f));
  TRY(brox_solver_new(f, &solver));
  brox_set_interrupt_check(count_down, &left);
  for (int kind = 0; kind < KINDS; kind++) {
    left = 0;
    TRY(call(kind));
    memcpy(expected, out, sizeof expected);
    const int polls = -left;
    EXPECT(polls > 0);
    for (int poll = 1; poll <= polls; poll += 1 + poll / 16) {
      left = poll;
      REFUSED_AS(BROX_ERROR_CANCELLED, call(kind), "interrupted");
    }
    left = 0;
    TRY(call(kind));
    EXPECT(memcmp(expected, out, sizeof expected) == 0);
  }
  /* New data goes in whole or not at all. */
  left = 1;
  TRY(brox_objective_set_data(f, points, COUNT, NULL));
  brox_set_interrupt_check(NULL, NULL);
  TRY(call(0));
  brox_solver_free(solver);
  brox_objective_free(f);
  brox_manifold_free(spd);
  return 0;
}
