// Checks for hosts. `brox_report` says which points they need.
#ifndef BROXIMAL_CHECKS_HPP
#define BROXIMAL_CHECKS_HPP

#include "objective.hpp"

namespace broximal {

struct Report : brox_report {
  /// After a failed convexity check, the worst x and y, end to end.
  std::vector<double> witness;
};

namespace detail {

template <class Check, class Owner, class... Witness>
Report check(Check run, const Owner &owner, const Manifold &m, Input points, Witness... witness) {
  Report report{};
  report.struct_size = sizeof(brox_report);
  call(run, owner, points.data(), count_of("points", points, m.point_len()), witness..., &report);
  return report;
}

} // namespace detail

inline Report check_gradient(const Objective &f, Input points) {
  return detail::check(brox_check_gradient, f, f.manifold(), points);
}

inline Report check_manifold(const Manifold &m, Input points) {
  return detail::check(brox_check_manifold, m, m, points);
}

inline Report check_convexity(const Objective &f, Input points) {
  std::vector<double> pair(2 * f.manifold().point_len());
  Report report = detail::check(brox_check_convexity, f, f.manifold(), points, pair.data());
  if (!report.passed) report.witness = std::move(pair);
  return report;
}

} // namespace broximal

#endif
