// Runs the solver under the options that broximal.internal.options has gathered.
#pragma once

#include "options.hpp"
#include "problem.hpp"
#include <chrono>

namespace mex {

// Keeps a column of figures for each outer iterate, and the points that are asked for. A network has
// few and long balls, so its columns are for the Newton steps inside them.
class Log {
public:
  // The order is that of broximal.internal.statistics.
  using Figures = std::array<double, 13>;

  Log(const Problem &problem, const mxArray *options)
      : problem_(problem), observer_(field(options, "observer")),
        prints_(number(options, "verbosity") >= 2), paths_(number(options, "paths")) {}

  bool wants_inner() const { return paths_ >= 2 || problem_.is_network(); }

  Figures figures(const broximal::Progress &at) const {
    const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start_;
    const double iteration = problem_.is_network() ? at.inner_iterations : at.iterations;
    return {iteration, at.value, at.residual, time.count(), at.distance, at.radius,
            at.gap, at.multiplier, at.linearisation_error, double(at.value_evaluations),
            double(at.gradient_evaluations), at.lower_bound, at.violation};
  }

  // Calls one of the caller's functions of a point and its figures.
  double ask(const mxArray *function, const broximal::Progress &at, const char *name) const {
    const Figures column = figures(at);
    const auto answer =
        feval(function, problem_.unknown.write(at.point), matrix(column, column.size()));
    return Layout().read(answer[0].get(), name)[0];
  }

  bool see(const broximal::Progress &at) {
    std::vector<double> &path = at.inner ? inner_ : outer_;
    if (paths_ >= 1) path.insert(path.end(), at.point, at.point + at.point_len);
    const bool is_start = !at.inner && at.iterations == 0, is_network = problem_.is_network();
    if (!is_start && (at.inner != 0) != is_network) return true;
    const Figures column = figures(at);
    history_.insert(history_.end(), column.begin(), column.end());
    if (prints_ && is_start)
      mexPrintf("%7s%8s%24s%11s%11s%11s\n", "iter", "evals", "cost", "gradnorm", "radius",
                is_network ? "rel. gap" : "gap");
    if (prints_)
      mexPrintf("%7.0f%8.0f%24.15e%11.2e%11.2e%11.2e\n", column[0], double(at.value_evaluations),
                at.value, at.residual, at.radius,
                is_network ? at.value / at.lower_bound - 1 : at.gap);
    return !observer_ || ask(observer_, at, "the result of options.stopfun") == 0;
  }

  void add_to(Record &record) const {
    record.add("history", matrix(history_, Figures().size()))
        .add("outer_path", matrix(outer_, problem_.unknown.len()))
        .add("inner_path", matrix(inner_, problem_.unknown.len()));
  }

private:
  const Problem &problem_;
  const mxArray *observer_;
  bool prints_;
  double paths_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  std::vector<double> history_, outer_, inner_;
};

inline bool has_warning(const broximal::Result &result) { return result.has_warning != 0; }
inline bool has_warning(const broximal::Step &) { return false; }

// The point in the shape that the caller gave it, and the figures that a solve and a step share.
template <class Figures>
Record report(const Problem &problem, const mxArray *start, Input x, const Figures &figures) {
  const std::string message = sentence(figures.converged() && !has_warning(figures), figures.message);
  const Array point = problem.unknown.write(x);
  const Layout shape = start ? Layout(start, "x0", problem.is_complex) : problem.unknown;
  Record record;
  record.add("x", shape.write(shape.read(point.get(), "x0")))
      .add("cost", figures.value)
      .add("stop", brox_stop_name(figures.stop))
      .add("message", message)
      .add("has_warning", has_warning(figures))
      .add("costevals", figures.value_evaluations)
      .add("gradevals", figures.gradient_evaluations);
  return record;
}

// Without a `start`, the objective supplies one.
inline Array solve(const Problem &problem, const mxArray *options, const mxArray *start) {
  const Objective objective = problem.objective();
  std::vector<double> x = start ? problem.unknown.read(start, "x0") : objective.initial_point();
  broximal::Solver solver = solver_for(objective, options);
  Log log(problem, options);
  solver.set_observer([&](const auto &at) { return log.see(at); }, log.wants_inner());
  const auto supplier = [&](const char *key, const char *name) -> broximal::Supplier {
    const mxArray *function = field(options, key);
    if (!function) return {};
    return [&log, function, name](const auto &at) { return log.ask(function, at, name); };
  };
  solver.set_radius_callback(supplier("radius_function", "the result of options.radius"));
  solver.set_lower_bound_callback(supplier("lower_function", "the result of options.lower_bound"));
  if (const mxArray *given = problem.has_terms() ? field(options, "multipliers") : nullptr)
    solver.set_multipliers(problem.multipliers().read(given, "options.multipliers"));
  const broximal::Result result = solver.solve(x);
  Record record = report(problem, start, x, result);
  record.add("multipliers", problem.has_terms() ? problem.multipliers().write(solver.multipliers())
                                                : Array(mxCreateCellMatrix(1, 0)));
  record.add("gradnorm", result.residual)
      .add("linearisation_error", result.linearisation_error)
      .add("lower_bound", result.lower_bound)
      .add("loosely_converged", result.loosely_converged)
      .add("violation", result.violation)
      .add("hessevals", result.hessian_products)
      .add("iterations", result.iterations)
      .add("inner_iterations", result.inner_iterations);
  log.add_to(record);
  return record.finish();
}

inline Array step(const Problem &problem, const mxArray *options, const mxArray *centre) {
  std::vector<double> x = problem.unknown.read(centre, "the centre");
  broximal::Solver solver = solver_for(problem.objective(), options);
  const broximal::Step found = solver.step(x, number(options, "step_radius"), x);
  return report(problem, centre, x, found)
      .add("gap", found.gap)
      .add("multiplier", found.multiplier)
      .add("distance", found.distance)
      .finish();
}

} // namespace mex
