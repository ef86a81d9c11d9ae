// The solver and its results.
#ifndef BROXIMAL_SOLVER_HPP
#define BROXIMAL_SOLVER_HPP

#include "objective.hpp"
#include "options.hpp"

namespace broximal {

struct Result : brox_result {
  bool converged() const { return stop == BROX_STOP_CONVERGED; }
};

struct Step : brox_step {
  bool converged() const { return stop == BROX_STOP_CONVERGED; }
};

using Progress = brox_progress;

/// Sees an iterate, and returns whether to go on.
using Observer = std::function<bool(const Progress &)>;

/// Gives a number for the ball around an outer iterate.
using Supplier = std::function<double(const Progress &)>;

/// Minimises one objective. It holds all the memory that a solve needs, and can be reused.
class Solver {
public:
  explicit Solver(const Objective &objective, const Options &options = {})
      : point_len_(objective.manifold().point_len()), multiplier_count_(objective.multiplier_count()),
        hooks_(std::make_shared<Hooks>()),
        handle_(detail::own(brox_solver_free, std::pair(objective, hooks_), brox_solver_new,
                            objective.get())) {
    set(options);
  }

  Solver(Solver &&) = default;
  Solver &operator=(Solver &&) = default;

  void set(const Options &options) { detail::configure(get(), options); }

  /// An empty function removes the callback, here and below.
  void set_observer(Observer observer, bool inner_iterates = false) {
    detail::call(brox_solver_set_observer, get(), observer ? observe : nullptr, hooks_.get(),
                 inner_iterates);
    hooks_->observer = std::move(observer);
  }

  void set_radius_callback(Supplier radius) {
    set_supplier<&Hooks::radius>(brox_solver_set_radius_callback, std::move(radius));
  }

  void set_lower_bound_callback(Supplier bound) {
    set_supplier<&Hooks::lower_bound>(brox_solver_set_lower_bound_callback, std::move(bound));
  }

  /// Minimises from `p`, and leaves the best point found there, even if a callback throws.
  [[nodiscard]] Result solve(Output p) { return run<Result>(brox_solver_solve, point("p", p)); }

  /// Continues the last solve after a limit.
  [[nodiscard]] Result resume(Output p) { return run<Result>(brox_solver_resume, point("p", p)); }

  /// Minimises over the ball of `radius` around `centre`, and writes the point to `p`.
  [[nodiscard]] Step step(Input centre, double radius, Output p) {
    return run<Step>(brox_solver_step, point("centre", centre), radius, point("p", p));
  }

  /// Those of the terms at the point that the last run returned, term after term.
  std::vector<double> multipliers() const {
    std::vector<double> found(multiplier_count_);
    detail::call(brox_solver_multipliers, get(), found.data(), found.size());
    return found;
  }

  /// Gives those that the next solve starts from.
  void set_multipliers(Input multipliers) {
    detail::call(brox_solver_set_multipliers, get(), multipliers.data(), multipliers.size());
  }

  /// The C handle, which stays owned by this object.
  brox_solver *get() const { return handle_.get(); }

private:
  struct Hooks {
    Observer observer;
    Supplier radius, lower_bound;
  };

  static int observe(void *user, const Progress *progress) {
    bool goes_on = false;
    detail::guarded([&] { goes_on = static_cast<Hooks *>(user)->observer(*progress); });
    return !goes_on;
  }

  template <Supplier Hooks::*member, class Setter> void set_supplier(Setter set, Supplier given) {
    const brox_supplier supply = [](void *user, const Progress *progress, double *out) {
      return detail::guarded([&] { *out = (static_cast<Hooks *>(user)->*member)(*progress); });
    };
    detail::call(set, get(), given ? supply : nullptr, hooks_.get());
    (*hooks_).*member = std::move(given);
  }

  template <class T> T *point(const char *name, Span<T> p) const {
    return detail::sized(name, p, point_len_);
  }

  template <class Figures, class Function, class... Arguments>
  Figures run(Function function, Arguments... arguments) {
    Figures figures{};
    figures.struct_size = sizeof figures;
    const std::exception_ptr thrown = detail::call(function, handle_, arguments..., &figures);
    if (thrown && figures.stop == BROX_STOP_CANCELLED) std::rethrow_exception(thrown);
    return figures;
  }

  std::size_t point_len_, multiplier_count_;
  std::shared_ptr<Hooks> hooks_;
  std::shared_ptr<brox_solver> handle_;
};

/// Thrown by `estimate` and the functions after it, with the best point found.
class NotConverged : public std::runtime_error {
public:
  NotConverged(const Result &figures, std::vector<double> best)
      : std::runtime_error(figures.message), result(figures), point(std::move(best)) {}

  Result result;
  std::vector<double> point;
};

/// The minimiser of a ready-made objective, from its own initial point.
inline std::vector<double> estimate(const Objective &objective, const Options &options = {}) {
  Solver solver(objective, options);
  std::vector<double> p = objective.initial_point();
  const Result result = solver.solve(p);
  if (!result.converged()) throw NotConverged(result, std::move(p));
  return p;
}

/// The Frechet (Karcher) mean of points that lie end to end. No weights means equal ones.
inline std::vector<double> mean(const Manifold &m, Input points, Input weights = {},
                                const Options &options = {}) {
  return estimate(Objective::mean(m, points, weights), options);
}

/// The geometric median.
inline std::vector<double> median(const Manifold &m, Input points, Input weights = {},
                                  const Options &options = {}) {
  return estimate(Objective::median(m, points, weights), options);
}

/// The centre of the smallest ball around the points.
inline std::vector<double> minimax(const Manifold &m, Input points, const Options &options = {}) {
  return estimate(Objective::minimax(m, points), options);
}

/// Tyler's shape matrix on SPD or HPD matrices of order n, from centred samples of n numbers.
inline std::vector<double> tyler(const Manifold &m, Input samples, const Options &options = {}) {
  return estimate(Objective::tyler(m, samples), options);
}

/// See `brox_scatter`.
struct ScatterFit {
  std::vector<double> matrix, location;
  double shrinkage = 0;
  Result result{};
};

namespace detail {

inline ScatterFit fit_scatter(const Manifold &m, Input samples, const Scatter &how) {
  const std::size_t len = sample_len(m), count = count_of("samples", samples, len);
  const brox_scatter_options described = describe(how, count);
  ScatterFit fit{std::vector<double>(m.point_len()), std::vector<double>(len)};
  fit.result.struct_size = sizeof(brox_result);
  try {
    call(brox_scatter, m, samples.data(), count, &described, fit.matrix.data(), fit.location.data(),
         &fit.shrinkage, &fit.result);
  } catch (const Error &) {
    if (fit.result.stop == 0) throw;
  }
  return fit;
}

} // namespace detail

/// A robust estimate of scatter, with its location and shrinkage.
inline ScatterFit scatter(const Manifold &m, Input samples, const Scatter &how) {
  ScatterFit fit = detail::fit_scatter(m, samples, how);
  if (!fit.result.converged()) throw NotConverged(fit.result, std::move(fit.matrix));
  return fit;
}

/// Denoises an image that holds a point of `m` for each cell. Cells outside the mask are copied.
inline std::vector<double> denoise(const Manifold &m, const Grid &grid, Input image,
                                   const Denoising &how, const Options &options = {}) {
  const std::size_t len = m.point_len();
  const std::vector<double> nodes = estimate(Objective::denoising(m, grid, image, how), options);
  std::vector<double> denoised(image.begin(), image.end());
  for (std::size_t cell = 0, node = 0; node * len < nodes.size(); cell++)
    if (grid.mask.empty() || grid.mask[cell])
      std::copy_n(&nodes[len * node++], len, &denoised[len * cell]);
  return denoised;
}

} // namespace broximal

#endif
