// The solver's settings.
#ifndef BROXIMAL_OPTIONS_HPP
#define BROXIMAL_OPTIONS_HPP

#include "error.hpp"
#include <cstdint>
#include <optional>

namespace broximal {

enum class Method : std::int32_t {
  broximal = BROX_METHOD_BROXIMAL,
  broximal_paper = BROX_METHOD_BROXIMAL_PAPER,
  proximal = BROX_METHOD_PROXIMAL,
  gradient = BROX_METHOD_GRADIENT,
};

/// A radius rule and its parameter.
struct Radius {
  brox_radius_rule rule;
  double parameter;

  static Radius automatic() { return {BROX_RADIUS_AUTO, 0}; }
  static Radius fixed(double radius) { return {BROX_RADIUS_FIXED, radius}; }
  static Radius adaptive(double factor) { return {BROX_RADIUS_ADAPTIVE, factor}; }
  static Radius polyak(double factor) { return {BROX_RADIUS_POLYAK, factor}; }
};

/// t_min and t_max. 0 means the default.
struct RadiusLimits {
  double min = 0, max = 0;
};

/// Each field is the C setter of the same name. One left empty keeps its value.
struct Options {
  std::optional<double> tolerance{};
  std::optional<Method> method{};
  std::optional<Radius> radius{};
  std::optional<RadiusLimits> radius_limits{};
  std::optional<double> lower_bound{};
  std::optional<double> proximal_parameter{};
  std::optional<double> step_accuracy{};
  std::optional<std::uint64_t> max_iterations{};
  std::optional<std::uint64_t> max_evaluations{};
  std::optional<double> max_seconds{};
  std::optional<double> target_value{};
  std::optional<std::size_t> memory{};
  std::optional<std::size_t> bundle_size{};
  std::optional<std::size_t> threads{};
  std::optional<double> relative_gap{};
  std::optional<std::uint64_t> max_inner_iterations{};
};

namespace detail {

inline void configure(brox_solver *s, const Options &o) {
  if (o.method) call(brox_solver_set_method, s, static_cast<std::int32_t>(*o.method));
  if (o.radius) call(brox_solver_set_radius, s, o.radius->rule, o.radius->parameter);
  if (o.radius_limits)
    call(brox_solver_set_radius_limits, s, o.radius_limits->min, o.radius_limits->max);
  std::vector<brox_option> numbers;
  const auto add = [&](const char *name, const auto &value) {
    if (value) numbers.push_back({name, static_cast<double>(*value), nullptr});
  };
  add("tolerance", o.tolerance);
  add("relative_gap", o.relative_gap);
  add("lower_bound", o.lower_bound);
  add("proximal_parameter", o.proximal_parameter);
  add("step_accuracy", o.step_accuracy);
  add("max_iterations", o.max_iterations);
  add("max_inner_iterations", o.max_inner_iterations);
  add("max_evaluations", o.max_evaluations);
  add("max_seconds", o.max_seconds);
  add("target_value", o.target_value);
  add("memory", o.memory);
  add("bundle_size", o.bundle_size);
  add("threads", o.threads);
  if (!numbers.empty()) call(brox_solver_set_options, s, numbers.data(), numbers.size());
}

} // namespace detail
} // namespace broximal

#endif
