/* broximal: geodesically convex minimisation on Hadamard manifolds. MIT licence.
 *
 * - A call returns BROX_OK, or a negative code that brox_last_error explains. A failed call leaves
 *   its handles usable and sets a handle output to NULL.
 * - A pointer is valid for as many doubles as a point or tangent vector of the manifold has, unless
 *   its description says otherwise. Data is copied; only `user` pointers are kept.
 * - Handles share ownership, so they can be freed in any order. Freeing NULL does nothing.
 * - Callbacks run on the calling thread only, and must return: no longjmp, no exception. If solvers
 *   on several threads share a custom manifold or objective, its callbacks must be safe for that.
 * - A callback may read any array of the running call, but must not change its `const` inputs.
 * - Callbacks and the caller keep their own floating-point settings, which do not affect results.
 * - The library prints nothing unasked and installs no signal handler.
 */

#ifndef BROXIMAL_H
#define BROXIMAL_H

/* Generated from src/ffi by `make header`. */

#include <stddef.h>
#include <stdint.h>

// Why a call failed.
typedef enum brox_error_code {
  // It did not.
  BROX_OK = 0,
  // A pointer, size, selector, setting, weight or sample is not valid.
  BROX_ERROR_ARGUMENT = -1,
  // A point is off the manifold, beyond its usable range, or outside the objective's domain.
  BROX_ERROR_POINT = -2,
  // A callback returned something other than 0.
  BROX_ERROR_CALLBACK = -3,
  // The problem does not fit in memory.
  BROX_ERROR_MEMORY = -4,
  // The handle is in use by a call that has not returned.
  BROX_ERROR_BUSY = -5,
  // No point that satisfies the constraint was found.
  BROX_ERROR_INFEASIBLE = -6,
  // A bug in the library. The handles can still be freed.
  BROX_ERROR_INTERNAL = -7,
  // A one-call estimate ended without converging. Its output holds the best point found.
  BROX_ERROR_NOT_CONVERGED = -8,
  // A `brox_monitor` or a `brox_interrupt_check` ended the call.
  BROX_ERROR_CANCELLED = -9,
  // An option that was given by name does not exist, or takes no value of that kind.
  BROX_ERROR_OPTION = -10,
} brox_error_code;

// Why a run stopped. Only the first claims a minimiser.
typedef enum brox_stop {
  // The tolerance is met at the returned point.
  BROX_STOP_CONVERGED = 1,
  // The iteration limit was reached.
  BROX_STOP_ITERATION_LIMIT = 2,
  // The evaluation limit was reached.
  BROX_STOP_EVALUATION_LIMIT = 3,
  // The time limit was reached.
  BROX_STOP_TIME_LIMIT = 4,
  // No further progress could be made; the result's message gives the likely cause.
  BROX_STOP_PRECISION_LIMIT = 5,
  // No minimiser exists within the range of doubles.
  BROX_STOP_DIVERGED = 6,
  // The observer ended the run.
  BROX_STOP_CANCELLED = 7,
  // The value fell to the target.
  BROX_STOP_TARGET_REACHED = 8,
  // No point meets the terms' constraints.
  BROX_STOP_INFEASIBLE = 9,
} brox_stop;

// The algorithm.
typedef enum brox_method {
  // RB-PPM with a quasi-Newton, Newton or bundle ball step, ended by the duality gap.
  BROX_METHOD_BROXIMAL = 0,
  // RB-PPM with the paper's projected gradient ball step.
  BROX_METHOD_BROXIMAL_PAPER = 1,
  // The paper's proximal point baseline.
  BROX_METHOD_PROXIMAL = 2,
  // The paper's gradient descent baseline.
  BROX_METHOD_GRADIENT = 3,
} brox_method;

// The rule for the radius of each ball.
typedef enum brox_radius_rule {
  // Grows when the ball binds and shrinks when it does not. The parameter is not used.
  BROX_RADIUS_AUTO = 0,
  // The parameter itself.
  BROX_RADIUS_FIXED = 1,
  // The parameter times the gradient's norm.
  BROX_RADIUS_ADAPTIVE = 2,
  // The parameter times (f - lower bound) over the gradient's norm.
  BROX_RADIUS_POLYAK = 3,
} brox_radius_rule;

// Bits of `brox_objective_callbacks.flags`.
typedef enum brox_objective_flag {
  // The function may have kinks, and the gradient is any subgradient.
  BROX_OBJECTIVE_NONSMOOTH = 1,
  // Gradients, the constraint's too, are partial derivatives by a point's coordinates.
  BROX_OBJECTIVE_EUCLIDEAN_GRADIENT = 2,
} brox_objective_flag;

// Which centre of a group of points.
typedef enum brox_centre {
  // The least sum of squared distances.
  BROX_CENTRE_MEAN = 0,
  // The least sum of distances.
  BROX_CENTRE_MEDIAN = 1,
  // The least largest distance.
  BROX_CENTRE_MINIMAX = 2,
} brox_centre;

// The weight u(t) of a sample x, where t = x' inv(P) x for n variables.
typedef enum brox_scatter_kind {
  // n/t. Only the samples' directions count, so it finds the shape but not the scale.
  BROX_SCATTER_TYLER = 0,
  // (n + nu)/(nu + t), or (2n + nu)/(nu + 2t) for complex samples.
  BROX_SCATTER_STUDENT = 1,
  // min(1, c/t)/b, where c is a quantile of t for Gaussian samples, and b makes the estimate their
  // covariance.
  BROX_SCATTER_HUBER = 2,
} brox_scatter_kind;

// Where the samples are centred.
typedef enum brox_location {
  // At zero: they have been centred already.
  BROX_LOCATION_ORIGIN = 0,
  // At their geometric median, which depends on the variables' units.
  BROX_LOCATION_MEDIAN = 1,
  // Where Student's likelihood is greatest. It needs no shrinkage, and nu at least 1, or 2 for
  // complex samples.
  BROX_LOCATION_JOINT = 2,
  // At their geometric median in the metric of the estimate itself, which follows any units.
  BROX_LOCATION_AFFINE_MEDIAN = 3,
} brox_location;

// The scale of Tyler's estimate.
typedef enum brox_normalisation {
  // Determinant 1 without shrinkage, and with it the scale that solves the equation.
  BROX_NORMALISATION_DEFAULT = 0,
  // Determinant 1.
  BROX_NORMALISATION_DETERMINANT = 1,
  // Trace n.
  BROX_NORMALISATION_TRACE = 2,
  // The covariance, if the samples are Gaussian: the median of t is theirs.
  BROX_NORMALISATION_GAUSSIAN = 3,
} brox_normalisation;

// What a part of a message is.
typedef enum brox_part_kind {
  // Plain words, which give the cause or the remedy.
  BROX_PART_WORDS = 0,
  // The name of an argument, option, callback, flag or function.
  BROX_PART_NAME = 1,
  // The name of an array, of which the item `index` is meant. The message has `name[index]`.
  BROX_PART_ITEM = 2,
} brox_part_kind;

// What a term does with its values `c`.
typedef enum brox_term_kind {
  // Requires `c <= 0`. Each value must be geodesically convex.
  BROX_TERM_INEQUALITY = 1,
  // Requires `c = 0`. Each value must be affine along geodesics.
  BROX_TERM_EQUALITY = 2,
  // Adds the sum of `max(c, 0)`. Each value must be geodesically convex.
  BROX_TERM_HINGE = 3,
  // Adds the sum of `|c|`. Each value must be affine along geodesics.
  BROX_TERM_ABS = 4,
  // Adds the largest `c` of each group. Each value must be geodesically convex.
  BROX_TERM_MAX = 5,
  // Adds the Euclidean norm of each group. Each value must be affine along geodesics.
  BROX_TERM_NORM = 6,
  // Bounds in flat space or the orthant, also as factors of a product. A solver evaluates nothing
  // outside them. The values are `lower - x` for every coordinate, and then `x - upper`. On the
  // orthant they are differences of logarithms.
  BROX_TERM_BOUNDS = 7,
  // The ready-made inequality `d(p, centre) - radius <= 0`, on any manifold.
  BROX_TERM_BALL = 8,
  // Requires that no matrix `C` has a positive eigenvalue. Each `v'Cv` must be geodesically convex. A
  // group of `n * n` values is a symmetric matrix, and one of `2 * n * n` a Hermitian one, laid out as a point is.
  BROX_TERM_SEMIDEFINITE = 9,
  // Adds the largest eigenvalue of each such matrix.
  BROX_TERM_LAMBDA_MAX = 10,
  // Requires that in each group the norm of the other values is at most minus the first. That one must be
  // geodesically convex, and the others affine.
  BROX_TERM_CONE = 11,
  // Keeps each SPD or HPD matrix `P` of a point between `lower` and `upper` in the Loewner order.
  // With the Cholesky factors `lower = LL'` and `upper = UU'`, its
  // values are the two matrices `L' inv(P) L - I` and `inv(U) P inv(U)' - I` for each `P`.
  BROX_TERM_BETWEEN = 12,
  // Keeps the condition number of each such matrix at `most`. Its values are those of
  // `BROX_TERM_BETWEEN` with the bounds `t` and `most * t`, for a `t` that the solver finds.
  BROX_TERM_CONDITION = 13,
} brox_term_kind;

// The matrix T that shrinkage pulls towards. A robust variance comes from the median size of a
// centred variable.
typedef enum brox_target {
  // The identity, but the samples' scale for Student's and Huber's kinds under an automatic
  // shrinkage. The result has a warning if the identity swamps the samples.
  BROX_TARGET_DEFAULT = 0,
  // The identity, whatever the samples' units.
  BROX_TARGET_IDENTITY = 1,
  // The identity times the mean of the robust variances.
  BROX_TARGET_SCALE = 2,
  // The diagonal of the robust variances. The estimate then follows each variable's units.
  BROX_TARGET_DIAGONAL = 3,
} brox_target;

// A Hadamard manifold. Any number of threads may use it at once.
typedef struct brox_manifold brox_manifold;

// A geodesically convex function on a manifold. Any number of solvers may use it at once.
typedef struct brox_objective brox_objective;

// Fixed points, prepared for measuring others against. On one thread and without callbacks, its
// calls allocate nothing. A call on one that is already in a call gets `BROX_ERROR_BUSY`.
typedef struct brox_references brox_references;

// Minimises one objective. It holds all the memory that a solve needs, and can be reused. A call
// on a solver that is already in one gets `BROX_ERROR_BUSY`.
typedef struct brox_solver brox_solver;

// The tangent space at a fixed base point. Its calls follow the rules of `brox_references`.
typedef struct brox_tangent_space brox_tangent_space;

// `BROX_OK`, or a negative `brox_error_code` that `brox_last_error` explains.
typedef int32_t brox_status;

// Is told now and then what share of a long call is `done`, from 0 to 1. Anything but 0 ends the
// call with `BROX_ERROR_CANCELLED`, and its output is then incomplete. It may be NULL.
typedef int (*brox_monitor)(void *user, double done);

// Groups of points that each want a centre of their own. Fields left at 0 give their defaults.
typedef struct brox_groups {
  // Set it to `sizeof(brox_groups)`.
  size_t struct_size;
  // A `brox_centre`. The default is the mean.
  int32_t centre;
  // The number of groups.
  size_t group_count;
  // The number of points in every group, unless `sizes` is given.
  size_t group_size;
  // The number of points in each group, or NULL.
  const size_t *sizes;
  // The points of all the groups, end to end.
  const double *points;
  // A weight for each point. They are scaled to sum to 1 in each group. NULL: equal.
  const double *weights;
  // An absolute tolerance. The default is relative to each group's spread.
  double tolerance;
  // The most threads to use, the caller's included. The default is 1.
  size_t threads;
} brox_groups;

// What a check found. Figures that belong to another check are NaN.
//
// A check samples the region between `count` points that lie end to end. A custom manifold needs
// three. On a built-in manifold one will do, and the region then reaches 2 around it. `BROX_OK`
// only means that the check ran: `passed` is its verdict.
typedef struct brox_report {
  // Set it to `sizeof(brox_report)` before the call.
  size_t struct_size;
  // 1 if no mistake was found, and otherwise 0.
  int32_t passed;
  // A static sentence that names the likely mistake.
  const char *message;
  // Gradient: the slope of the Taylor error on log-log axes. It is 2 or more for a right
  // gradient, infinite if the error is all rounding, and 1 for a wrong one.
  double slope;
  // Gradient: the claimed derivatives over the measured ones.
  double ratio;
  // Manifold: the largest relative error of log after exp, and of exp after log.
  double inverse_error;
  // Manifold: the largest relative difference between two measures of one distance.
  double symmetry_error;
  // Manifold: the largest change in a length or angle under transport.
  double transport_error;
  // The largest relative violation of the comparison inequality (manifold), or of the
  // subgradient inequality (convexity).
  double violation;
  // Gradient: the largest relative error of the `hessian` callback, if there is one.
  double hessian_error;
  // The index of the term that failed, or -1. The message and the figures are then about it.
  int64_t term;
} brox_report;

// The result of a solve. Its figures describe the returned point.
typedef struct brox_result {
  // Set it to `sizeof(brox_result)` before the call.
  size_t struct_size;
  // A `brox_stop`, or 0 if the call failed.
  int32_t stop;
  // The objective's value.
  double value;
  // The norm of the gradient, or of the bundle's aggregate subgradient.
  double residual;
  // Outer iterations: balls, proximal subproblems or gradient steps.
  uint64_t iterations;
  // Iterations inside all the balls or subproblems.
  uint64_t inner_iterations;
  // Values computed.
  uint64_t value_evaluations;
  // Gradients computed.
  uint64_t gradient_evaluations;
  // Calls of the constraint, or of the terms' values without the rest of an evaluation.
  uint64_t constraint_evaluations;
  // The linearisation error of the aggregate subgradient; 0 for a gradient.
  double linearisation_error;
  // A static sentence on why the run stopped, which names the setting or the likely mistake.
  const char *message;
  // Products with the Hessian.
  uint64_t hessian_products;
  // A proved lower bound on the minimum of a network, or of a converged minimax centre on a curved
  // space. Otherwise it is minus infinity.
  double lower_bound;
  // 1 if it converged only by the looser test for a run that can get no further, and otherwise 0.
  int32_t loosely_converged;
  // The largest violation of a term's constraint, or 0.
  double violation;
  // 1 if `brox_last_error` has a warning about the data, even if the run converged, and otherwise 0.
  int32_t has_warning;
} brox_result;

// Says whether the running call should give up: anything but 0 ends it with
// `BROX_ERROR_CANCELLED`. It is asked often, so it should be quick, and it must not touch the
// call's arrays.
typedef int (*brox_interrupt_check)(void *user);

// One piece of the last error's message.
typedef struct brox_part {
  // Set it to `sizeof(brox_part)` before the call.
  size_t struct_size;
  // A `brox_part_kind`.
  int32_t kind;
  // The words or the name. They lie within `brox_last_error()`, and have no zero at their end.
  const char *text;
  // The number of bytes in the text.
  size_t text_len;
  // An item's index, counted from 0.
  size_t index;
} brox_part;

// A host's Hadamard manifold. Zero the struct before filling it in.
//
// A callback returns 0, or anything else to end the call with `BROX_ERROR_CALLBACK`. An entry of
// its output that is not finite means "out of range", and makes the solver try a shorter step.
typedef struct brox_manifold_callbacks {
  // `sizeof(brox_manifold_callbacks)`.
  size_t struct_size;
  // The number of doubles in a point.
  size_t point_len;
  // The number of doubles in a tangent vector.
  size_t tangent_len;
  // The end `q` of the geodesic that leaves `p` with velocity `v`, which is never zero.
  int (*exp)(void *user, const double *p, const double *v, double *q);
  // The velocity `v` at `p` of the geodesic to `q`, which never equals `p`.
  int (*log)(void *user, const double *p, const double *q, double *v);
  // The inner product at `p`. NULL means that tangent coordinates are orthonormal.
  int (*inner)(void *user, const double *p, const double *u, const double *v, double *out);
  // The parallel transport of `v` from `p` to `q`. NULL derives one from `exp` and `log`.
  int (*transport)(void *user, const double *p, const double *q, const double *v, double *out);
  // The gradient `g` of a function with the given partial derivatives at `p`. Only
  // `BROX_OBJECTIVE_EUCLIDEAN_GRADIENT` needs it.
  int (*riemannian_gradient)(void *user, const double *p, const double *partials, double *g);
} brox_manifold_callbacks;

// Unknown points x on one manifold, tied to data points y and to each other:
// f(x) = sum w d(x_node, y)^p / p + sum lambda d(x_a, x_b)^q / q. Weights are not rescaled. Every
// connected part of the graph needs a data point. Nodes are numbered from 0.
typedef struct brox_network {
  // Set it to `sizeof(brox_network)`.
  size_t struct_size;
  // The number of unknown points.
  size_t node_count;
  // The number of data points.
  size_t point_count;
  // The data points, end to end. One of weight 0 is missing, and may hold anything.
  const double *points;
  // The node that each data point is tied to. NULL: point k belongs to node k.
  const size_t *point_nodes;
  // The weights w. NULL: all 1.
  const double *point_weights;
  // The power p: 1 or 2.
  int32_t point_power;
  // The number of edges.
  size_t edge_count;
  // Two nodes for each edge.
  const size_t *edges;
  // The weights lambda. NULL: all 1.
  const double *edge_weights;
  // The power q: 1 or 2.
  int32_t edge_power;
} brox_network;

// The cells of a signal, an image or a volume, numbered with the first axis varying fastest. The
// cells inside the mask are the nodes, in the same order.
typedef struct brox_grid {
  // Set it to `sizeof(brox_grid)`.
  size_t struct_size;
  // The number of axes.
  size_t axis_count;
  // The number of cells along each axis.
  const size_t *shape;
  // For each cell, anything but 0 if it is inside. NULL: all are.
  const uint8_t *mask;
  // The distance between cells along each axis. NULL: all 1.
  const double *spacing;
} brox_grid;

// How to denoise an image. A cell that holds a NaN or has the weight 0 is missing, and is filled in
// from its neighbours. Fields left at 0 give total-variation denoising.
typedef struct brox_denoising {
  // Set it to `sizeof(brox_denoising)`.
  size_t struct_size;
  // The weight of the edges, at spacing 1.
  double weight;
  // The weight of each cell's data. NULL: all 1.
  const double *point_weights;
  // 1 resists outliers. 0 means 2.
  int32_t point_power;
  // 2 smooths jumps too. 0 means 1.
  int32_t edge_power;
  // Anything but 0 makes a cell that is not on the manifold missing, rather than an error.
  int32_t invalid_is_missing;
} brox_denoising;

// A host's geodesically convex function. Zero the struct before filling it in. Give `value` and
// `gradient`, or `value_gradient` alone, or all three. No output is ever NULL.
//
// A callback returns 0, or anything else to end the call with `BROX_ERROR_CALLBACK`. A value of
// +infinity or NaN means "outside the domain", and makes the solver try a shorter step.
typedef struct brox_objective_callbacks {
  // `sizeof(brox_objective_callbacks)`.
  size_t struct_size;
  // Any of `brox_objective_flag`, combined with `|`.
  uint32_t flags;
  // The value at `p`.
  int (*value)(void *user, const double *p, double *f);
  // The gradient at `p`: Riemannian, unless the flags say Euclidean.
  int (*gradient)(void *user, const double *p, double *g);
  // Both at once. A call counts as one evaluation of each kind.
  int (*value_gradient)(void *user, const double *p, double *f, double *g);
  // Optional: a convex `c` and a subgradient. The function is evaluated only where `c <= 0`.
  int (*constraint)(void *user, const double *p, double *c, double *g);
  // Optional: the Riemannian Hessian at `p` times the tangent `v`, whatever the flags. A wrong one
  // may cost speed, but never correctness.
  int (*hessian)(void *user, const double *p, const double *v, double *out);
  // Optional: about the inverse of the Hessian at `p` times the tangent `v`. The operator should
  // be symmetric and positive definite, and its scale does not matter.
  int (*precondition)(void *user, const double *p, const double *v, double *out);
} brox_objective_callbacks;

// An option by name. The names are those of the setters, except that the radius has "radius_rule",
// "radius", "min_radius" and "max_radius".
typedef struct brox_option {
  // Such as "tolerance".
  const char *name;
  // The value, unless there is a word. A count must be whole, and infinity means no limit.
  double number;
  // NULL, or one of the option's choices, such as "proximal".
  const char *word;
} brox_option;

// An iterate, valid during the callback that receives it. `radius`, `multiplier`, `gap` and
// `distance` describe the ball that it was found in, and are NaN where there is none.
typedef struct brox_progress {
  // The size of the library's version of this struct.
  size_t struct_size;
  // The point.
  const double *point;
  // The number of doubles in the point.
  size_t point_len;
  // 1 for an inner iterate; 0 for the start or an outer iterate.
  int32_t inner;
  // The objective's value.
  double value;
  // The norm of the gradient, or of the aggregate subgradient.
  double residual;
  // The linearisation error of the aggregate subgradient.
  double linearisation_error;
  // The radius t.
  double radius;
  // The multiplier theta.
  double multiplier;
  // A bound on how far `value` lies above the minimum over the ball.
  double gap;
  // The distance from the previous outer iterate.
  double distance;
  // Outer iterations completed.
  uint64_t iterations;
  // Inner iterations so far.
  uint64_t inner_iterations;
  // Values computed so far.
  uint64_t value_evaluations;
  // Gradients computed so far.
  uint64_t gradient_evaluations;
  // A proved lower bound on the minimum of a network, and otherwise minus infinity.
  double lower_bound;
  // The largest violation of a term's constraint, or 0.
  double violation;
} brox_progress;

// Writes a number for the ball around an outer iterate. Anything but 0 is `BROX_ERROR_CALLBACK`.
typedef int (*brox_supplier)(void *user, const struct brox_progress *progress, double *out);

// Sees an iterate. Anything but 0 ends the run with `BROX_STOP_CANCELLED`.
typedef int (*brox_observer)(void *user, const struct brox_progress *progress);

// How to estimate a scatter matrix P = (1 - shrinkage) sum w u(t) x x' + shrinkage T. Fields left
// at 0 give their defaults.
typedef struct brox_scatter_options {
  // Set it to `sizeof(brox_scatter_options)`.
  size_t struct_size;
  // A `brox_scatter_kind`. The default is Tyler's.
  int32_t kind;
  // A `brox_location`. The default is the origin.
  int32_t location;
  // A `brox_normalisation`, for Tyler's estimate only.
  int32_t normalisation;
  // Anything but 0 gives no weight to samples that are zero. Otherwise Tyler's refuses them.
  int32_t skip_zeros;
  // Student's degrees of freedom. The default is 5.
  double nu;
  // The share of Gaussian samples that get Huber's full weight. The default is 0.9.
  double quantile;
  // From 0 to 1.
  double shrinkage;
  // Anything but 0 chooses the shrinkage from the samples, by Ollila and Tyler's formula.
  int32_t automatic_shrinkage;
  // A weight for each sample. They are scaled to sum to 1, and a sample of weight 0 may hold
  // anything. NULL: equal.
  const double *weights;
  // An absolute bound on the defect of the whitened equation. The default is 1e-6.
  double tolerance;
  // The most threads to use, the caller's included. The default is 1.
  size_t threads;
  // A `brox_target`.
  int32_t target;
} brox_scatter_options;

// The result of one ball step.
typedef struct brox_step {
  // Set it to `sizeof(brox_step)` before the call.
  size_t struct_size;
  // The objective's value at the new point.
  double value;
  // A bound on how far `value` lies above the minimum over the ball.
  double gap;
  // The paper's theta: the subgradient at the new point is theta times its log of the centre.
  double multiplier;
  // The distance from the centre.
  double distance;
  // A `brox_stop`: converged if the gap meets the step accuracy or the point the tolerance.
  int32_t stop;
  // Values computed.
  uint64_t value_evaluations;
  // Gradients computed.
  uint64_t gradient_evaluations;
  // A static sentence on why the step ended.
  const char *message;
} brox_step;

// Constraints or kinks, as a simple function of many smooth values. Zero the struct before filling
// in what its kind needs.
//
// A callback returns 0, or anything else to end the call with `BROX_ERROR_CALLBACK`. A value that is
// not finite means "outside the domain", and makes the solver try a shorter step.
typedef struct brox_term {
  // `sizeof(brox_term)`.
  size_t struct_size;
  // A `brox_term_kind`.
  int32_t kind;
  // 0, or `BROX_OBJECTIVE_EUCLIDEAN_GRADIENT`.
  uint32_t flags;
  // The number of values.
  size_t count;
  // Each so many consecutive values are a maximum, a norm, a cone or a matrix of their own. 0 means all of them.
  size_t group_size;
  // Writes all the values at `p`.
  int (*values)(void *user, const double *p, double *c);
  // Writes the gradient at `p` of the sum of the values times the weights `w`.
  int (*gradient)(void *user, const double *p, const double *w, double *g);
  // Passed to both. It must outlive every handle that uses the term.
  void *user;
  // The least of each coordinate, or NULL. Minus infinity is no bound. For `BROX_TERM_BETWEEN`, a
  // positive definite matrix, one number, or NULL.
  const double *lower;
  // The greatest of each coordinate, or NULL. Infinity is no bound. For `BROX_TERM_BETWEEN`, a
  // positive definite matrix, one number, or NULL.
  const double *upper;
  // The centre of a ball.
  const double *centre;
  // Its radius.
  double radius;
  // In place of callbacks, the matrix of the `count` values `Ax - b`, where `x` is a point's coordinates.
  // Its rows lie end to end, unless `row_starts` is given.
  const double *a;
  // The `count` entries of `b`.
  const double *b;
  // NULL, or `count + 1` indices for compressed rows: row `i` has the entries of `a` from
  // `row_starts[i]` up to `row_starts[i + 1]`.
  const size_t *row_starts;
  // The column of each of those entries.
  const size_t *columns;
  // For `BROX_TERM_BETWEEN`, the doubles in `lower`: those of a matrix, or 1 for a bound on the eigenvalues.
  size_t lower_len;
  // The same for `upper`.
  size_t upper_len;
  // The greatest condition number.
  double most;
  // NULL, or the index of the one factor of a product whose matrices are meant.
  const size_t *factor;
} brox_term;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// Writes the distance from point i of `p` to point j of `q` to `out[i * q_count + j]`. The points
// lie end to end. NULL `q` measures `p` against itself, and `q_count` is then ignored. `threads` is
// the most to use, the caller's included; the results do not depend on it.
brox_status brox_manifold_distances(const struct brox_manifold *m,
                                    const double *p,
                                    size_t p_count,
                                    const double *q,
                                    size_t q_count,
                                    size_t threads,
                                    double *out);

// Writes `brox_manifold_coordinate_len` numbers for each of `count` points: the coordinates of its
// logarithm at `base` in an orthonormal frame. For SPD matrices they are the upper triangle of
// log(P^(-1/2) X P^(-1/2)) by rows, with the entries off the diagonal times the root of 2.
brox_status brox_manifold_to_tangent(const struct brox_manifold *m,
                                     const double *base,
                                     const double *points,
                                     size_t count,
                                     size_t threads,
                                     double *out);

// Undoes `brox_manifold_to_tangent`: writes the `count` points that have these coordinates.
brox_status brox_manifold_from_tangent(const struct brox_manifold *m,
                                       const double *base,
                                       const double *coordinates,
                                       size_t count,
                                       size_t threads,
                                       double *out);

// Prepares `count` points, for calls on up to this many threads.
brox_status brox_references_new(const struct brox_manifold *m,
                                const double *points,
                                size_t count,
                                size_t threads,
                                struct brox_references **out);

// Writes a row of distances to the references for each of `count` points. NULL `points` stands for
// the references themselves, and `count` is then ignored.
brox_status brox_references_distances(struct brox_references *r,
                                      const double *points,
                                      size_t count,
                                      brox_monitor monitor,
                                      void *user,
                                      double *out);

// Frees references.
void brox_references_free(struct brox_references *r);

// Prepares `base`, for calls on up to this many threads.
brox_status brox_tangent_space_new(const struct brox_manifold *m,
                                   const double *base,
                                   size_t threads,
                                   struct brox_tangent_space **out);

// `brox_manifold_to_tangent` at the prepared base.
brox_status brox_tangent_space_to_tangent(struct brox_tangent_space *t,
                                          const double *points,
                                          size_t count,
                                          brox_monitor monitor,
                                          void *user,
                                          double *out);

// `brox_manifold_from_tangent` at the prepared base.
brox_status brox_tangent_space_from_tangent(struct brox_tangent_space *t,
                                            const double *coordinates,
                                            size_t count,
                                            brox_monitor monitor,
                                            void *user,
                                            double *out);

// Frees a tangent space.
void brox_tangent_space_free(struct brox_tangent_space *t);

// Writes the centre of each group to `out`, and what `brox_mean` would return for it to `verdicts`.
// A group with bad data gets NaN, and one that did not converge its best point; neither affects the
// others. `brox_last_error` explains the first. Its verdict is the call's if `verdicts` is NULL.
brox_status brox_centres(const struct brox_manifold *m,
                         const struct brox_groups *groups,
                         brox_monitor monitor,
                         void *user,
                         double *out,
                         brox_status *verdicts);

// The exact steps of a constant `radius` that reach a minimiser at most `distance` away:
// ceil(distance^2 / radius^2).
brox_status brox_bound_steps(double distance, double radius, uint64_t *out);

// A bound on f - min f after `steps` such steps, from a start where it is at most `excess`: the
// least of the paper's linear and 1/K bounds, and 0 from `brox_bound_steps` on.
brox_status brox_bound_value(double excess,
                             double distance,
                             double radius,
                             uint64_t steps,
                             double *out);

// A bound on the norm of the subgradient that step number `steps` yields: excess / (radius steps).
brox_status brox_bound_subgradient(double excess, double radius, uint64_t steps, double *out);

// Compares the gradient with differences of values, at the first three points. It recognises a
// wrong sign, a wrong factor, and a Euclidean gradient passed as a Riemannian one. If the gradient is
// right, it compares the `hessian` callback with differences of the gradient.
brox_status brox_check_gradient(const struct brox_objective *f,
                                const double *points,
                                size_t count,
                                struct brox_report *report);

// Checks that exp and log are inverse, distance is symmetric, transport is isometric, and
// triangles are no fatter than flat ones.
brox_status brox_check_manifold(const struct brox_manifold *m,
                                const double *points,
                                size_t count,
                                struct brox_report *report);

// Checks f(y) >= f(x) + <g, log_x y> on sampled pairs. If it fails and `witness` is not NULL, that
// receives two points: the worst x and y.
brox_status brox_check_convexity(const struct brox_objective *f,
                                 const double *points,
                                 size_t count,
                                 double *witness,
                                 struct brox_report *report);

// The Frechet (Karcher) mean of `count` points that lie end to end. NULL `weights` are equal, and
// `result` may be NULL. A run that does not converge gives `BROX_ERROR_NOT_CONVERGED`.
brox_status brox_mean(const struct brox_manifold *m,
                      const double *points,
                      size_t count,
                      const double *weights,
                      double *out,
                      struct brox_result *result);

// The geometric median. The arguments are as for `brox_mean`.
brox_status brox_median(const struct brox_manifold *m,
                        const double *points,
                        size_t count,
                        const double *weights,
                        double *out,
                        struct brox_result *result);

// The centre of the smallest ball around the points, as for `brox_mean`. The result's `value` is
// its radius.
brox_status brox_minimax(const struct brox_manifold *m,
                         const double *points,
                         size_t count,
                         double *out,
                         struct brox_result *result);

// Tyler's shape matrix, with determinant 1, on the SPD or HPD matrices `m` of order n. Each of the
// `count` samples is n consecutive numbers, already centred. The rest is as for `brox_mean`.
brox_status brox_tyler(const struct brox_manifold *m,
                       const double *samples,
                       size_t count,
                       double *out,
                       struct brox_result *result);

// The release, such as "0.1.0".
const char *brox_version(void);

// Lets `check` end every long call that this thread makes from now on, as on Ctrl-C. NULL removes
// it. An interrupted solve leaves its best point.
void brox_set_interrupt_check(brox_interrupt_check check, void *user);

// Reserved for broximal.hpp: a pointer for each thread that every module of a program shares.
void **brox_thread_slot(void);

// A sentence on this thread's last failed call, last run that did not converge or has a warning, or
// last check that did not pass; empty if there was none. The next such call on the thread overwrites
// it. Indices in it count from 0.
const char *brox_last_error(void);

// Writes part `k` of that sentence, counted from 0, and returns 1. It returns 0 if there is no
// such part, or nowhere to write it. The parts say which argument and which item are at fault, and
// let a binding use its own names for them.
int brox_last_error_part(size_t k, struct brox_part *part);

// A host's own manifold. The struct is copied; `user` must outlive every handle that uses it.
brox_status brox_manifold_custom(const struct brox_manifold_callbacks *callbacks,
                                 void *user,
                                 struct brox_manifold **out);

// Euclidean space of dimension `n`.
brox_status brox_manifold_euclidean(size_t n, struct brox_manifold **out);

// Symmetric positive definite matrices of order `n`, with the affine-invariant metric. Points and
// tangents are n*n doubles.
brox_status brox_manifold_spd(size_t n, struct brox_manifold **out);

// Hyperbolic space of dimension `n` as a hyperboloid. Points and tangents are n+1 doubles, time
// first.
brox_status brox_manifold_hyperboloid(size_t n, struct brox_manifold **out);

// Hyperbolic space of dimension `n` as the open unit ball.
brox_status brox_manifold_poincare(size_t n, struct brox_manifold **out);

// Vectors of `n` positive numbers, with the metric sum (v/x)^2.
brox_status brox_manifold_positive(size_t n, struct brox_manifold **out);

// The product of `count` manifolds. Its points and tangents are theirs, end to end.
brox_status brox_manifold_product(const struct brox_manifold *const *factors,
                                  size_t count,
                                  struct brox_manifold **out);

// The product of `count` copies of `factor`.
brox_status brox_manifold_power(const struct brox_manifold *factor,
                                size_t count,
                                struct brox_manifold **out);

// Hermitian positive definite matrices of order n, with the affine-invariant metric. Points and
// tangents are n*n complex numbers by columns, each its real part and then its imaginary. Partial
// derivatives are by those parts.
brox_status brox_manifold_hpd(size_t n, struct brox_manifold **out);

// Hyperbolic space of curvature -c, for c > 0, as the hyperboloid t^2 - |x|^2 = 1/c.
brox_status brox_manifold_hyperboloid_with_curvature(size_t n,
                                                     double c,
                                                     struct brox_manifold **out);

// Hyperbolic space of curvature -c, for c > 0, as the open ball of radius 1/sqrt(c).
brox_status brox_manifold_poincare_with_curvature(size_t n, double c, struct brox_manifold **out);

// The number of doubles in a point; 0 for NULL.
size_t brox_manifold_point_len(const struct brox_manifold *m);

// The number of doubles in a tangent vector; 0 for NULL.
size_t brox_manifold_tangent_len(const struct brox_manifold *m);

// The number of a point's tangent coordinates; 0 for NULL. It is the dimension, except that a custom
// manifold counts with its `tangent_len`, and leaves the extra coordinates at zero.
size_t brox_manifold_coordinate_len(const struct brox_manifold *m);

// `BROX_OK` if `p` is a point within the usable range, and otherwise `BROX_ERROR_POINT`.
brox_status brox_manifold_validate(const struct brox_manifold *m, const double *p);

// The end `q` of the geodesic that leaves `p` with velocity `v`.
brox_status brox_manifold_exp(const struct brox_manifold *m,
                              const double *p,
                              const double *v,
                              double *q);

// The velocity `v` at `p` of the geodesic that reaches `q` at time 1.
brox_status brox_manifold_log(const struct brox_manifold *m,
                              const double *p,
                              const double *q,
                              double *v);

// The length of the geodesic from `p` to `q`.
brox_status brox_manifold_distance(const struct brox_manifold *m,
                                   const double *p,
                                   const double *q,
                                   double *out);

// The inner product of the tangent vectors `u` and `v` at `p`.
brox_status brox_manifold_inner(const struct brox_manifold *m,
                                const double *p,
                                const double *u,
                                const double *v,
                                double *out);

// The parallel transport of `v` along the geodesic from `p` to `q`.
brox_status brox_manifold_transport(const struct brox_manifold *m,
                                    const double *p,
                                    const double *q,
                                    const double *v,
                                    double *out);

// The point at time `t` on the geodesic with `p` at time 0 and `q` at time 1.
brox_status brox_manifold_geodesic(const struct brox_manifold *m,
                                   const double *p,
                                   const double *q,
                                   double t,
                                   double *out);

// The projection of any array `v` onto the tangent space at `p`: the Hermitian part of a matrix, or
// on the hyperboloid the part that is Minkowski-orthogonal to `p`. It needs a built-in manifold.
brox_status brox_manifold_project(const struct brox_manifold *m,
                                  const double *p,
                                  const double *v,
                                  double *out);

// The Riemannian gradient `g` of a function whose partial derivatives by the coordinates of `p`
// are `partials`.
brox_status brox_manifold_riemannian_gradient(const struct brox_manifold *m,
                                              const double *p,
                                              const double *partials,
                                              double *g);

// That function's Riemannian Hessian times the tangent `v`, given the `product` of its matrix of
// second partial derivatives with `v`. It needs a built-in manifold.
brox_status brox_manifold_riemannian_hessian(const struct brox_manifold *m,
                                             const double *p,
                                             const double *partials,
                                             const double *product,
                                             const double *v,
                                             double *out);

// Frees the handle. Objectives and products made from it keep working.
void brox_manifold_free(struct brox_manifold *m);

// A network on the manifold `m` of one node. The objective's point is the nodes' points, end to
// end. Everything is copied.
brox_status brox_objective_network(const struct brox_manifold *m,
                                   const struct brox_network *network,
                                   struct brox_objective **out);

// Joins each cell inside the mask to its next neighbour along each axis, if that is inside too. An
// edge has the weight `weight / spacing^power`. `edges` and `edge_weights` may be NULL; otherwise
// they need room for the `edge_count` that such a call gives, which is at most axes times cells.
brox_status brox_grid_edges(const struct brox_grid *grid,
                            double weight,
                            int32_t power,
                            size_t *edges,
                            double *edge_weights,
                            size_t *edge_count);

// The network that denoises `image`, which holds a point of `m` for each cell of the grid. Its
// nodes are the cells inside the mask.
brox_status brox_objective_denoising(const struct brox_manifold *m,
                                     const struct brox_grid *grid,
                                     const double *image,
                                     const struct brox_denoising *denoising,
                                     struct brox_objective **out);

// Denoises `image` into `out`, which may be the same array, with the default settings. Cells outside
// the mask are copied. The rest is as for `brox_mean`.
brox_status brox_denoise(const struct brox_manifold *m,
                         const struct brox_grid *grid,
                         const double *image,
                         const struct brox_denoising *denoising,
                         double *out,
                         struct brox_result *result);

// A host's own function. The struct is copied; `user` must outlive every handle that uses it.
brox_status brox_objective_custom(const struct brox_manifold *m,
                                  const struct brox_objective_callbacks *callbacks,
                                  void *user,
                                  struct brox_objective **out);

// `x'Ax/2 - b'x` on Euclidean space. `a` holds a symmetric positive semidefinite matrix, and `b`
// may be NULL. Both are copied.
brox_status brox_objective_quadratic(const struct brox_manifold *m,
                                     const double *a,
                                     const double *b,
                                     struct brox_objective **out);

// sum w d^2/2, whose minimiser is the Frechet (Karcher) mean of `count` points that lie end to
// end. The `count` weights are scaled to sum to 1; NULL makes them equal.
brox_status brox_objective_mean(const struct brox_manifold *m,
                                const double *points,
                                size_t count,
                                const double *weights,
                                struct brox_objective **out);

// sum w d, whose minimiser is the geometric median. The data is as for `brox_objective_mean`.
brox_status brox_objective_median(const struct brox_manifold *m,
                                  const double *points,
                                  size_t count,
                                  const double *weights,
                                  struct brox_objective **out);

// max d, whose minimiser is the centre of the smallest ball around `count` points.
brox_status brox_objective_minimax(const struct brox_manifold *m,
                                   const double *points,
                                   size_t count,
                                   struct brox_objective **out);

// The function on SPD or HPD matrices of order n whose minimiser is Tyler's shape matrix, with
// determinant 1. Each of the `count` samples is n consecutive numbers, already centred.
brox_status brox_objective_tyler(const struct brox_manifold *m,
                                 const double *samples,
                                 size_t count,
                                 struct brox_objective **out);

// Replaces the points or samples by as many new ones, without allocating. `weights` is as for
// `brox_objective_mean`, or a network's `point_weights`.
// The objective's solvers see the new data. On an error the old data stays;
// while another call is using the objective, the error is `BROX_ERROR_BUSY`.
brox_status brox_objective_set_data(struct brox_objective *f,
                                    const double *data,
                                    size_t count,
                                    const double *weights);

// Writes a good start for a ready-made objective.
brox_status brox_objective_initial_point(const struct brox_objective *f, double *p);

// The value at `p`: +infinity where the constraint is violated. If the value is finite and
// `gradient` is not NULL, it receives a Riemannian subgradient. Terms that are constraints add nothing.
brox_status brox_objective_evaluate(const struct brox_objective *f,
                                    const double *p,
                                    double *value,
                                    double *gradient);

// Frees the handle. Solvers made from it keep working.
void brox_objective_free(struct brox_objective *f);

// Sets `count` options at once, so their order does not matter. "tolerance" and "relative_gap" each
// replace what an earlier call set. If one call has both, the tolerance applies.
brox_status brox_solver_set_options(struct brox_solver *s,
                                    const struct brox_option *options,
                                    size_t count);

// Writes option `k`, counted from 0, with its default, and returns 1. It returns 0 if there is no such
// option, or nowhere to write it. The strings are static. The number is NaN for a word, and for an
// option that is unset by default.
int brox_default_option(size_t k,
                        struct brox_option *option);

// Chooses a `brox_method`. Default `BROX_METHOD_BROXIMAL`.
brox_status brox_solver_set_method(struct brox_solver *s, int32_t method);

// Chooses a `brox_radius_rule` and its positive parameter. Default `BROX_RADIUS_AUTO`.
brox_status brox_solver_set_radius(struct brox_solver *s, int32_t rule, double parameter);

// Clamps every radius but a fixed one. 0 restores a default: tolerance^(1/3) and 1e6 for the
// adaptive and Polyak rules, and no limit for the others.
brox_status brox_solver_set_radius_limits(struct brox_solver *s, double t_min, double t_max);

// Takes each radius from a callback in place of the rule. NULL removes it.
brox_status brox_solver_set_radius_callback(struct brox_solver *s,
                                            brox_supplier radius,
                                            void *user);

// Sets the lower bound on the minimum that the Polyak rule uses. Default 0.
brox_status brox_solver_set_lower_bound(struct brox_solver *s, double bound);

// Takes the Polyak rule's lower bound from a callback at each iteration. NULL removes it.
brox_status brox_solver_set_lower_bound_callback(struct brox_solver *s,
                                                 brox_supplier bound,
                                                 void *user);

// Sets lambda in the proximal method's f + lambda d^2/2. Default 1e-3.
brox_status brox_solver_set_proximal_parameter(struct brox_solver *s, double lambda);

// Sets an absolute bound on the residual and the linearisation error. Without one, the default
// method judges them against the problem's own scale, and the paper's methods use 1e-6.
brox_status brox_solver_set_tolerance(struct brox_solver *s, double tolerance);

// Ends a network's run once its value is proved to be within this share of the minimum. It replaces
// any absolute tolerance. Default 1e-6.
brox_status brox_solver_set_relative_gap(struct brox_solver *s, double gap);

// A ball step ends when its gap is at most `sigma` times its decrease. Default 0.1.
brox_status brox_solver_set_step_accuracy(struct brox_solver *s, double sigma);

// Limits the outer iterations of each call. Default 100,000.
brox_status brox_solver_set_max_iterations(struct brox_solver *s, uint64_t limit);

// Limits the values computed in each call; at least 1. Default `UINT64_MAX`.
brox_status brox_solver_set_max_evaluations(struct brox_solver *s, uint64_t limit);

// Limits the time of each call, which is checked between evaluations. Default infinity.
brox_status brox_solver_set_max_seconds(struct brox_solver *s, double limit);

// Stops the run once the value is at most `target`. Default minus infinity.
brox_status brox_solver_set_target_value(struct brox_solver *s, double target);

// Sets the number of steps that the quasi-Newton model remembers, from 1 to 100. Default 10.
brox_status brox_solver_set_memory(struct brox_solver *s, size_t pairs);

// Sets the number of cuts in the bundle, from 8 to 4096. The default grows with the dimension, up
// to 256.
brox_status brox_solver_set_bundle_size(struct brox_solver *s, size_t cuts);

// Sets the most threads that a ready-made objective may use, the caller's included. The result
// does not depend on it. Default 1.
brox_status brox_solver_set_threads(struct brox_solver *s, size_t threads);

// Shows `observer` the start and each outer iterate, and inner ones too unless `inner` is 0. NULL
// removes it.
brox_status brox_solver_set_observer(struct brox_solver *s,
                                     brox_observer observer,
                                     void *user,
                                     int32_t inner);

// A ready-made `brox_observer` that prints a table. `user` is a `FILE *`, or NULL for standard
// output.
int brox_print_progress(void *user, const struct brox_progress *progress);

// The scatter matrix of `count` samples, on the SPD or HPD matrices `m` of order n. A sample is n
// consecutive numbers. `location` receives their centre, and `shrinkage` the one that was used; both
// may be NULL. The rest is as for `brox_mean`.
brox_status brox_scatter(const struct brox_manifold *m,
                         const double *samples,
                         size_t count,
                         const struct brox_scatter_options *options,
                         double *out,
                         double *location,
                         double *shrinkage,
                         struct brox_result *result);

// The function that `brox_scatter` minimises, for a solver of your own and for
// `brox_objective_set_data`. The samples must be centred, and the shrinkage given. Tyler's minimiser
// has determinant 1. The tolerance and the threads are the solver's to set.
brox_status brox_objective_scatter(const struct brox_manifold *m,
                                   const double *samples,
                                   size_t count,
                                   const struct brox_scatter_options *options,
                                   struct brox_objective **out);

// A solver with the default settings.
brox_status brox_solver_new(const struct brox_objective *f, struct brox_solver **out);

// Minimises from `p`, and leaves the best point found there, even if a callback fails. `BROX_OK`
// only means that the run ended in order: `result->stop` says whether it converged.
brox_status brox_solver_solve(struct brox_solver *s, double *p, struct brox_result *result);

// Continues the last solve with what it has learnt, and writes the best point to `p`. The limits
// apply afresh, and the counts run on.
brox_status brox_solver_resume(struct brox_solver *s, double *p, struct brox_result *result);

// The broximal map: minimises over the ball of `radius` around `centre`, to the step accuracy,
// and writes the point to `p`, which may be `centre`.
brox_status brox_solver_step(struct brox_solver *s,
                             const double *centre,
                             double radius,
                             double *p,
                             struct brox_step *step);

// Frees the handle and joins its threads. From one of its own callbacks, this takes effect when
// the running call returns.
void brox_solver_free(struct brox_solver *s);

// A static sentence for a `brox_stop`. A result's own `message` can be more specific.
const char *brox_stop_message(int32_t stop);

// The static name of a `brox_stop`, such as "iteration_limit"; empty for any other number.
const char *brox_stop_name(int32_t stop);

// The smooth objective `f` plus an array of `count` terms, which are copied. `f` may be a host's
// function, a mean, a median, a scatter objective or a quadratic. Bounds hold throughout. Other constraints are
// met only in the limit, so `f` must be defined a little beyond them.
brox_status brox_objective_with_terms(const struct brox_objective *f,
                                      const struct brox_term *terms,
                                      size_t count,
                                      struct brox_objective **out);

// The same with no smooth part.
brox_status brox_objective_of_terms(const struct brox_manifold *m,
                                    const struct brox_term *terms,
                                    size_t count,
                                    struct brox_objective **out);

// The number of values, and so of multipliers, that the term with this index has. It is 0 if there is none.
size_t brox_objective_term_len(const struct brox_objective *f,
                               size_t index);

// Writes the multipliers at the point that the last run returned: one for each value, term after
// term. `count` is their number.
brox_status brox_solver_multipliers(struct brox_solver *s, double *multipliers, size_t count);

// Gives the `count` multipliers that the next solve starts from. Otherwise it starts from zero.
brox_status brox_solver_set_multipliers(struct brox_solver *s,
                                        const double *multipliers,
                                        size_t count);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* BROXIMAL_H */
