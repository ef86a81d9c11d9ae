// Robust estimates of scatter.
#ifndef BROXIMAL_SCATTER_HPP
#define BROXIMAL_SCATTER_HPP

#include "manifold.hpp"
#include <cmath>

namespace broximal {

/// See `brox_scatter_options`.
struct Scatter {
  brox_scatter_kind kind = BROX_SCATTER_TYLER;
  double nu = 5;
  double quantile = 0.9;
  double shrinkage = 0;
  bool automatic_shrinkage = false;
  std::vector<double> weights{};
  brox_location location = BROX_LOCATION_ORIGIN;
  brox_normalisation normalisation = BROX_NORMALISATION_DEFAULT;
  bool skip_zeros = false;
  double tolerance = 0;
  std::size_t threads = 1;
  brox_target target = BROX_TARGET_DEFAULT;
};

namespace detail {

// A real matrix has n^2 doubles, and a complex one 2 n^2, which is never a square.
inline std::size_t sample_len(const Manifold &m) {
  const auto root = [](std::size_t len) { return static_cast<std::size_t>(std::sqrt(double(len))); };
  const std::size_t len = m.point_len();
  return root(len) * root(len) == len ? root(len) : 2 * root(len / 2);
}

inline brox_scatter_options describe(const Scatter &how, std::size_t count) {
  // C takes 0 for the default.
  if (how.nu == 0 || how.quantile == 0)
    throw Error(BROX_ERROR_ARGUMENT, "nu and quantile must be positive");
  brox_scatter_options c{};
  c.struct_size = sizeof c;
  c.kind = how.kind;
  c.location = how.location;
  c.normalisation = how.normalisation;
  c.skip_zeros = how.skip_zeros;
  c.nu = how.nu;
  c.quantile = how.quantile;
  c.shrinkage = how.shrinkage;
  c.automatic_shrinkage = how.automatic_shrinkage;
  c.weights = optional("weights", Input(how.weights), count);
  c.tolerance = how.tolerance;
  c.threads = how.threads;
  c.target = how.target;
  return c;
}

} // namespace detail
} // namespace broximal

#endif
