/* The mean of matrices that are spread over MPI ranks: mpiexec -n 2 mpi_mean
 *
 * Every rank runs the same solver on the same sums, so all take the same steps. */
#include "example.h"
#include "noise.h"
#include <mpi.h>

enum { COUNT = 1001 };

typedef struct shard {
  brox_objective *mean; /* NULL on a rank without data */
  double share;
} shard;

/* The value, the gradient and a failure flag travel together, so that ranks also fail together. */
static int sum_over_ranks(void *user, const double *p, double *f, double *g) {
  const shard *own = user;
  double part[11] = {0}, sum[11];
  part[10] = own->mean && brox_objective_evaluate(own->mean, p, &part[9], part) != BROX_OK;
  for (int k = 0; k < 10; k++) part[k] *= own->share;
  if (MPI_Allreduce(part, sum, 11, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD) != MPI_SUCCESS) return 1;
  for (int k = 0; k < 9; k++) g[k] = sum[k];
  *f = sum[9];
  return sum[10] != 0;
}

int main(int argc, char **argv) {
  int rank, ranks;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);

  /* A real program would load its shard alone. This one draws all, to check the answer. */
  static double covariances[COUNT][9];
  for (int i = 0; i < COUNT; i++) draw_covariance(1 + i, covariances[i]);
  size_t first = (size_t)COUNT * rank / ranks, count = (size_t)COUNT * (rank + 1) / ranks - first;

  brox_manifold *spd;
  brox_objective *total, *whole;
  shard own = {NULL, (double)count / COUNT};
  brox_objective_callbacks callbacks = {.struct_size = sizeof callbacks,
                                        .value_gradient = sum_over_ranks};
  TRY(brox_manifold_spd(3, &spd));
  if (count > 0) TRY(brox_objective_mean(spd, covariances[first], count, NULL, &own.mean));
  TRY(brox_objective_custom(spd, &callbacks, &own, &total));
  double mean[9] = {1, 0, 0, 0, 1, 0, 0, 0, 1}, expected[9], distance;
  minimise(total, mean, 1e-12);

  TRY(brox_objective_mean(spd, covariances[0], COUNT, NULL, &whole));
  TRY(brox_objective_initial_point(whole, expected));
  minimise(whole, expected, 1e-12);
  TRY(brox_manifold_distance(spd, mean, expected, &distance));
  printf("rank %d of %d: %.1e from the one-process mean\n", rank, ranks, distance);
  EXPECT(distance <= 1e-10);

  brox_objective_free(whole);
  brox_objective_free(total);
  brox_objective_free(own.mean);
  brox_manifold_free(spd);
  return MPI_Finalize();
}
