/* The released C interface, frozen. This compiles and links only while the header and the library
 * keep every constant, field and function below. Add to it with each release; never change it. */
#include <broximal.h>

#define KEEP(name, value) _Static_assert(name == value, #name " changed");
#define FIELD(type, name)                                                                          \
  _Static_assert(offsetof(brox_##type, name) == offsetof(struct frozen_##type, name) &&            \
                     _Generic(&((brox_##type *)0)->name,                                           \
                         __typeof__(&((struct frozen_##type *)0)->name): 1, default: 0),           \
                 #name " moved, or changed its type");
#define CALL(result, name, parameters) result(*kept_##name) parameters = name;

typedef int32_t brox_status;
typedef int (*brox_supplier)(void *user, const struct brox_progress *progress, double *out);
typedef int (*brox_observer)(void *user, const struct brox_progress *progress);
typedef int (*brox_monitor)(void *user, double done);

KEEP(BROX_OK, 0) KEEP(BROX_ERROR_ARGUMENT, -1) KEEP(BROX_ERROR_POINT, -2)
KEEP(BROX_ERROR_CALLBACK, -3) KEEP(BROX_ERROR_MEMORY, -4) KEEP(BROX_ERROR_BUSY, -5)
KEEP(BROX_ERROR_INFEASIBLE, -6) KEEP(BROX_ERROR_INTERNAL, -7) KEEP(BROX_STOP_CONVERGED, 1)
KEEP(BROX_STOP_ITERATION_LIMIT, 2) KEEP(BROX_STOP_EVALUATION_LIMIT, 3) KEEP(BROX_STOP_TIME_LIMIT, 4)
KEEP(BROX_STOP_PRECISION_LIMIT, 5) KEEP(BROX_STOP_DIVERGED, 6) KEEP(BROX_STOP_CANCELLED, 7)
KEEP(BROX_STOP_TARGET_REACHED, 8) KEEP(BROX_METHOD_BROXIMAL, 0) KEEP(BROX_METHOD_BROXIMAL_PAPER, 1)
KEEP(BROX_METHOD_PROXIMAL, 2) KEEP(BROX_METHOD_GRADIENT, 3) KEEP(BROX_RADIUS_AUTO, 0)
KEEP(BROX_RADIUS_FIXED, 1) KEEP(BROX_RADIUS_ADAPTIVE, 2) KEEP(BROX_RADIUS_POLYAK, 3)
KEEP(BROX_OBJECTIVE_NONSMOOTH, 1) KEEP(BROX_OBJECTIVE_EUCLIDEAN_GRADIENT, 2)
KEEP(BROX_ERROR_NOT_CONVERGED, -8) KEEP(BROX_ERROR_CANCELLED, -9) KEEP(BROX_CENTRE_MEAN, 0)
KEEP(BROX_CENTRE_MEDIAN, 1) KEEP(BROX_CENTRE_MINIMAX, 2) KEEP(BROX_SCATTER_TYLER, 0)
KEEP(BROX_SCATTER_STUDENT, 1) KEEP(BROX_SCATTER_HUBER, 2) KEEP(BROX_LOCATION_ORIGIN, 0)
KEEP(BROX_LOCATION_MEDIAN, 1) KEEP(BROX_LOCATION_JOINT, 2) KEEP(BROX_NORMALISATION_DEFAULT, 0)
KEEP(BROX_NORMALISATION_DETERMINANT, 1) KEEP(BROX_NORMALISATION_TRACE, 2)
KEEP(BROX_ERROR_OPTION, -10) KEEP(BROX_PART_WORDS, 0) KEEP(BROX_PART_NAME, 1) KEEP(BROX_PART_ITEM, 2)

struct frozen_part { size_t struct_size; int32_t kind; const char *text; size_t text_len; size_t index; };
FIELD(part, struct_size) FIELD(part, kind) FIELD(part, text) FIELD(part, text_len) FIELD(part, index)

/* Options come in arrays, so this struct cannot grow either. */
struct frozen_option { const char *name; double number; const char *word; };
FIELD(option, name) FIELD(option, number) FIELD(option, word)
KEEP(sizeof(brox_option), sizeof(struct frozen_option))

struct frozen_report {
  size_t struct_size; int32_t passed; const char *message; double slope; double ratio;
  double inverse_error; double symmetry_error; double transport_error; double violation;
  double hessian_error; int64_t term;
};
FIELD(report, struct_size) FIELD(report, passed) FIELD(report, message) FIELD(report, slope)
FIELD(report, ratio) FIELD(report, inverse_error) FIELD(report, symmetry_error)
FIELD(report, transport_error) FIELD(report, violation) FIELD(report, hessian_error)
FIELD(report, term)

struct frozen_term {
  size_t struct_size; int32_t kind; uint32_t flags; size_t count; size_t group_size;
  int (*values)(void *, const double *, double *);
  int (*gradient)(void *, const double *, const double *, double *);
  void *user; const double *lower; const double *upper; const double *centre; double radius;
  const double *a; const double *b; const size_t *row_starts; const size_t *columns;
  size_t lower_len; size_t upper_len; double most; const size_t *factor;
};
FIELD(term, lower_len) FIELD(term, upper_len) FIELD(term, most) FIELD(term, factor)
FIELD(term, a) FIELD(term, b) FIELD(term, row_starts) FIELD(term, columns)
FIELD(term, struct_size) FIELD(term, kind) FIELD(term, flags) FIELD(term, count)
FIELD(term, group_size) FIELD(term, values) FIELD(term, gradient) FIELD(term, user)
FIELD(term, lower) FIELD(term, upper) FIELD(term, centre) FIELD(term, radius)
KEEP(BROX_TERM_INEQUALITY, 1) KEEP(BROX_TERM_EQUALITY, 2) KEEP(BROX_TERM_HINGE, 3)
KEEP(BROX_TERM_ABS, 4) KEEP(BROX_TERM_MAX, 5) KEEP(BROX_TERM_NORM, 6) KEEP(BROX_TERM_BOUNDS, 7)
KEEP(BROX_TERM_BALL, 8) KEEP(BROX_STOP_INFEASIBLE, 9)
KEEP(BROX_TERM_SEMIDEFINITE, 9) KEEP(BROX_TERM_LAMBDA_MAX, 10) KEEP(BROX_TERM_CONE, 11)
KEEP(BROX_TERM_BETWEEN, 12) KEEP(BROX_TERM_CONDITION, 13)

struct frozen_groups {
  size_t struct_size; int32_t centre; size_t group_count; size_t group_size; const size_t *sizes;
  const double *points; const double *weights; double tolerance; size_t threads;
};
FIELD(groups, struct_size) FIELD(groups, centre) FIELD(groups, group_count) FIELD(groups, group_size)
FIELD(groups, sizes) FIELD(groups, points) FIELD(groups, weights) FIELD(groups, tolerance)
FIELD(groups, threads)

struct frozen_scatter_options {
  size_t struct_size; int32_t kind; int32_t location; int32_t normalisation; int32_t skip_zeros;
  double nu; double quantile; double shrinkage; int32_t automatic_shrinkage; const double *weights;
  double tolerance; size_t threads; int32_t target;
};
FIELD(scatter_options, struct_size) FIELD(scatter_options, kind)
FIELD(scatter_options, location) FIELD(scatter_options, normalisation)
FIELD(scatter_options, skip_zeros) FIELD(scatter_options, nu)
FIELD(scatter_options, quantile) FIELD(scatter_options, shrinkage)
FIELD(scatter_options, automatic_shrinkage) FIELD(scatter_options, weights)
FIELD(scatter_options, tolerance) FIELD(scatter_options, threads) FIELD(scatter_options, target)
KEEP(BROX_TARGET_DEFAULT, 0) KEEP(BROX_TARGET_IDENTITY, 1) KEEP(BROX_TARGET_SCALE, 2)
KEEP(BROX_TARGET_DIAGONAL, 3) KEEP(BROX_LOCATION_AFFINE_MEDIAN, 3) KEEP(BROX_NORMALISATION_GAUSSIAN, 3)

struct frozen_manifold_callbacks {
  size_t struct_size; size_t point_len; size_t tangent_len;
  int (*exp)(void *, const double *, const double *, double *);
  int (*log)(void *, const double *, const double *, double *);
  int (*inner)(void *, const double *, const double *, const double *, double *);
  int (*transport)(void *, const double *, const double *, const double *, double *);
  int (*riemannian_gradient)(void *, const double *, const double *, double *);
};
FIELD(manifold_callbacks, struct_size) FIELD(manifold_callbacks, point_len)
FIELD(manifold_callbacks, tangent_len) FIELD(manifold_callbacks, exp) FIELD(manifold_callbacks, log)
FIELD(manifold_callbacks, inner) FIELD(manifold_callbacks, transport)
FIELD(manifold_callbacks, riemannian_gradient)

struct frozen_objective_callbacks {
  size_t struct_size; uint32_t flags; int (*value)(void *, const double *, double *);
  int (*gradient)(void *, const double *, double *);
  int (*value_gradient)(void *, const double *, double *, double *);
  int (*constraint)(void *, const double *, double *, double *);
  int (*hessian)(void *, const double *, const double *, double *);
  int (*precondition)(void *, const double *, const double *, double *);
};
FIELD(objective_callbacks, struct_size) FIELD(objective_callbacks, flags)
FIELD(objective_callbacks, value) FIELD(objective_callbacks, gradient)
FIELD(objective_callbacks, value_gradient) FIELD(objective_callbacks, constraint)
FIELD(objective_callbacks, hessian) FIELD(objective_callbacks, precondition)

struct frozen_progress {
  size_t struct_size; const double *point; size_t point_len; int32_t inner; double value;
  double residual; double linearisation_error; double radius; double multiplier; double gap;
  double distance; uint64_t iterations; uint64_t inner_iterations; uint64_t value_evaluations;
  uint64_t gradient_evaluations; double lower_bound; double violation;
};
FIELD(progress, struct_size) FIELD(progress, point) FIELD(progress, point_len)
FIELD(progress, inner) FIELD(progress, value) FIELD(progress, residual)
FIELD(progress, linearisation_error) FIELD(progress, radius) FIELD(progress, multiplier)
FIELD(progress, gap) FIELD(progress, distance) FIELD(progress, iterations)
FIELD(progress, inner_iterations) FIELD(progress, value_evaluations)
FIELD(progress, gradient_evaluations) FIELD(progress, lower_bound) FIELD(progress, violation)

struct frozen_result {
  size_t struct_size; int32_t stop; double value; double residual; uint64_t iterations;
  uint64_t inner_iterations; uint64_t value_evaluations; uint64_t gradient_evaluations;
  uint64_t constraint_evaluations; double linearisation_error; const char *message;
  uint64_t hessian_products; double lower_bound; int32_t loosely_converged; double violation; int32_t has_warning;
};
FIELD(result, struct_size) FIELD(result, stop) FIELD(result, value) FIELD(result, residual)
FIELD(result, iterations) FIELD(result, inner_iterations) FIELD(result, value_evaluations)
FIELD(result, gradient_evaluations) FIELD(result, constraint_evaluations)
FIELD(result, linearisation_error) FIELD(result, message) FIELD(result, hessian_products)
FIELD(result, lower_bound) FIELD(result, loosely_converged) FIELD(result, violation) FIELD(result, has_warning)

struct frozen_network {
  size_t struct_size; size_t node_count; size_t point_count; const double *points;
  const size_t *point_nodes; const double *point_weights; int32_t point_power; size_t edge_count;
  const size_t *edges; const double *edge_weights; int32_t edge_power;
};
FIELD(network, struct_size) FIELD(network, node_count) FIELD(network, point_count)
FIELD(network, points) FIELD(network, point_nodes) FIELD(network, point_weights)
FIELD(network, point_power) FIELD(network, edge_count) FIELD(network, edges)
FIELD(network, edge_weights) FIELD(network, edge_power)

struct frozen_grid {
  size_t struct_size; size_t axis_count; const size_t *shape; const uint8_t *mask;
  const double *spacing;
};
FIELD(grid, struct_size) FIELD(grid, axis_count) FIELD(grid, shape) FIELD(grid, mask)
FIELD(grid, spacing)

struct frozen_denoising {
  size_t struct_size; double weight; const double *point_weights; int32_t point_power;
  int32_t edge_power; int32_t invalid_is_missing;
};
FIELD(denoising, struct_size) FIELD(denoising, weight) FIELD(denoising, point_weights)
FIELD(denoising, point_power) FIELD(denoising, edge_power) FIELD(denoising, invalid_is_missing)

struct frozen_step {
  size_t struct_size; double value; double gap; double multiplier; double distance; int32_t stop;
  uint64_t value_evaluations; uint64_t gradient_evaluations; const char *message;
};
FIELD(step, struct_size) FIELD(step, value) FIELD(step, gap) FIELD(step, multiplier)
FIELD(step, distance) FIELD(step, stop) FIELD(step, value_evaluations)
FIELD(step, gradient_evaluations) FIELD(step, message)

CALL(brox_status, brox_bound_steps, (double, double, uint64_t *))
CALL(brox_status, brox_bound_value, (double, double, double, uint64_t, double *))
CALL(brox_status, brox_bound_subgradient, (double, double, uint64_t, double *))
CALL(brox_status, brox_check_gradient, (const brox_objective *, const double *, size_t, brox_report *))
CALL(brox_status, brox_check_manifold, (const brox_manifold *, const double *, size_t, brox_report *))
CALL(brox_status, brox_check_convexity, (const brox_objective *, const double *, size_t, double *, brox_report *))
CALL(const char *, brox_last_error, (void))
CALL(const char *, brox_version, (void))
CALL(brox_status, brox_manifold_custom, (const brox_manifold_callbacks *, void *, brox_manifold **))
CALL(brox_status, brox_manifold_euclidean, (size_t, brox_manifold **))
CALL(brox_status, brox_manifold_spd, (size_t, brox_manifold **))
CALL(brox_status, brox_manifold_hyperboloid, (size_t, brox_manifold **))
CALL(brox_status, brox_manifold_poincare, (size_t, brox_manifold **))
CALL(brox_status, brox_manifold_positive, (size_t, brox_manifold **))
CALL(brox_status, brox_manifold_product, (const brox_manifold *const *, size_t, brox_manifold **))
CALL(brox_status, brox_manifold_power, (const brox_manifold *, size_t, brox_manifold **))
CALL(size_t, brox_manifold_point_len, (const brox_manifold *))
CALL(size_t, brox_manifold_tangent_len, (const brox_manifold *))
CALL(brox_status, brox_manifold_validate, (const brox_manifold *, const double *))
CALL(brox_status, brox_manifold_exp, (const brox_manifold *, const double *, const double *, double *))
CALL(brox_status, brox_manifold_log, (const brox_manifold *, const double *, const double *, double *))
CALL(brox_status, brox_manifold_distance, (const brox_manifold *, const double *, const double *, double *))
CALL(brox_status, brox_manifold_inner, (const brox_manifold *, const double *, const double *, const double *, double *))
CALL(brox_status, brox_manifold_transport, (const brox_manifold *, const double *, const double *, const double *, double *))
CALL(brox_status, brox_manifold_geodesic, (const brox_manifold *, const double *, const double *, double, double *))
CALL(void, brox_manifold_free, (brox_manifold *))
CALL(brox_status, brox_objective_custom, (const brox_manifold *, const brox_objective_callbacks *, void *, brox_objective **))
CALL(brox_status, brox_objective_quadratic, (const brox_manifold *, const double *, const double *, brox_objective **))
CALL(brox_status, brox_objective_mean, (const brox_manifold *, const double *, size_t, const double *, brox_objective **))
CALL(brox_status, brox_objective_median, (const brox_manifold *, const double *, size_t, const double *, brox_objective **))
CALL(brox_status, brox_objective_minimax, (const brox_manifold *, const double *, size_t, brox_objective **))
CALL(brox_status, brox_objective_tyler, (const brox_manifold *, const double *, size_t, brox_objective **))
CALL(brox_status, brox_objective_set_data, (brox_objective *, const double *, size_t, const double *))
CALL(brox_status, brox_objective_initial_point, (const brox_objective *, double *))
CALL(brox_status, brox_objective_evaluate, (const brox_objective *, const double *, double *, double *))
CALL(void, brox_objective_free, (brox_objective *))
CALL(int, brox_print_progress, (void *, const brox_progress *))
CALL(brox_status, brox_solver_set_method, (brox_solver *, int32_t))
CALL(brox_status, brox_solver_set_radius, (brox_solver *, int32_t, double))
CALL(brox_status, brox_solver_set_radius_limits, (brox_solver *, double, double))
CALL(brox_status, brox_solver_set_radius_callback, (brox_solver *, brox_supplier, void *))
CALL(brox_status, brox_solver_set_lower_bound, (brox_solver *, double))
CALL(brox_status, brox_solver_set_lower_bound_callback, (brox_solver *, brox_supplier, void *))
CALL(brox_status, brox_solver_set_proximal_parameter, (brox_solver *, double))
CALL(brox_status, brox_solver_set_tolerance, (brox_solver *, double))
CALL(brox_status, brox_solver_set_step_accuracy, (brox_solver *, double))
CALL(brox_status, brox_solver_set_max_iterations, (brox_solver *, uint64_t))
CALL(brox_status, brox_solver_set_max_evaluations, (brox_solver *, uint64_t))
CALL(brox_status, brox_solver_set_max_seconds, (brox_solver *, double))
CALL(brox_status, brox_solver_set_target_value, (brox_solver *, double))
CALL(brox_status, brox_solver_set_memory, (brox_solver *, size_t))
CALL(brox_status, brox_solver_set_bundle_size, (brox_solver *, size_t))
CALL(brox_status, brox_solver_set_threads, (brox_solver *, size_t))
CALL(brox_status, brox_solver_set_observer, (brox_solver *, brox_observer, void *, int32_t))
CALL(brox_status, brox_solver_new, (const brox_objective *, brox_solver **))
CALL(brox_status, brox_solver_solve, (brox_solver *, double *, brox_result *))
CALL(brox_status, brox_solver_resume, (brox_solver *, double *, brox_result *))
CALL(brox_status, brox_solver_step, (brox_solver *, const double *, double, double *, brox_step *))
CALL(void, brox_solver_free, (brox_solver *))
CALL(const char *, brox_stop_message, (int32_t))
CALL(brox_status, brox_manifold_riemannian_gradient, (const brox_manifold *, const double *, const double *, double *))
CALL(brox_status, brox_manifold_riemannian_hessian, (const brox_manifold *, const double *, const double *, const double *, const double *, double *))
CALL(brox_status, brox_mean, (const brox_manifold *, const double *, size_t, const double *, double *, brox_result *))
CALL(brox_status, brox_median, (const brox_manifold *, const double *, size_t, const double *, double *, brox_result *))
CALL(brox_status, brox_minimax, (const brox_manifold *, const double *, size_t, double *, brox_result *))
CALL(brox_status, brox_tyler, (const brox_manifold *, const double *, size_t, double *, brox_result *))
CALL(brox_status, brox_objective_network, (const brox_manifold *, const brox_network *, brox_objective **))
CALL(brox_status, brox_grid_edges, (const brox_grid *, double, int32_t, size_t *, double *, size_t *))
CALL(brox_status, brox_objective_denoising, (const brox_manifold *, const brox_grid *, const double *, const brox_denoising *, brox_objective **))
CALL(brox_status, brox_denoise, (const brox_manifold *, const brox_grid *, const double *, const brox_denoising *, double *, brox_result *))
CALL(brox_status, brox_solver_set_relative_gap, (brox_solver *, double))
CALL(size_t, brox_manifold_coordinate_len, (const brox_manifold *))
CALL(brox_status, brox_manifold_distances, (const brox_manifold *, const double *, size_t, const double *, size_t, size_t, double *))
CALL(brox_status, brox_manifold_to_tangent, (const brox_manifold *, const double *, const double *, size_t, size_t, double *))
CALL(brox_status, brox_manifold_from_tangent, (const brox_manifold *, const double *, const double *, size_t, size_t, double *))
CALL(brox_status, brox_references_new, (const brox_manifold *, const double *, size_t, size_t, brox_references **))
CALL(brox_status, brox_references_distances, (brox_references *, const double *, size_t, brox_monitor, void *, double *))
CALL(void, brox_references_free, (brox_references *))
CALL(brox_status, brox_tangent_space_new, (const brox_manifold *, const double *, size_t, brox_tangent_space **))
CALL(brox_status, brox_tangent_space_to_tangent, (brox_tangent_space *, const double *, size_t, brox_monitor, void *, double *))
CALL(brox_status, brox_tangent_space_from_tangent, (brox_tangent_space *, const double *, size_t, brox_monitor, void *, double *))
CALL(void, brox_tangent_space_free, (brox_tangent_space *))
CALL(brox_status, brox_centres, (const brox_manifold *, const brox_groups *, brox_monitor, void *, double *, brox_status *))
CALL(brox_status, brox_manifold_hpd, (size_t, brox_manifold **))
CALL(brox_status, brox_manifold_hyperboloid_with_curvature, (size_t, double, brox_manifold **))
CALL(brox_status, brox_manifold_poincare_with_curvature, (size_t, double, brox_manifold **))
CALL(brox_status, brox_scatter, (const brox_manifold *, const double *, size_t, const brox_scatter_options *, double *, double *, double *, brox_result *))
CALL(brox_status, brox_objective_scatter, (const brox_manifold *, const double *, size_t, const brox_scatter_options *, brox_objective **))
CALL(void, brox_set_interrupt_check, (int (*)(void *), void *))
CALL(void **, brox_thread_slot, (void))
CALL(int, brox_last_error_part, (size_t, brox_part *))
CALL(const char *, brox_stop_name, (int32_t))
CALL(brox_status, brox_solver_set_options, (brox_solver *, const brox_option *, size_t))
CALL(int, brox_default_option, (size_t, brox_option *))
CALL(brox_status, brox_manifold_project, (const brox_manifold *, const double *, const double *, double *))
CALL(brox_status, brox_objective_with_terms, (const brox_objective *, const brox_term *, size_t, brox_objective **))
CALL(brox_status, brox_objective_of_terms, (const brox_manifold *, const brox_term *, size_t, brox_objective **))
CALL(brox_status, brox_solver_multipliers, (brox_solver *, double *, size_t))
CALL(brox_status, brox_solver_set_multipliers, (brox_solver *, const double *, size_t))
CALL(size_t, brox_objective_term_len, (const brox_objective *, size_t))

int main(void) { return kept_brox_version()[0] == 0; }
