// The descriptions of networks, grids and denoising.
#ifndef BROXIMAL_NETWORK_HPP
#define BROXIMAL_NETWORK_HPP

#include "span.hpp"
#include <cstdint>
#include <vector>

namespace broximal {

/// Edges, with two nodes for each. No weights means that all are 1.
struct Edges {
  std::vector<std::size_t> nodes{};
  std::vector<double> weights{};
  int power = 1;
};

/// See `brox_network`. The data points themselves go to `Objective::network`.
struct Network {
  std::size_t node_count = 0;
  Edges edges{};
  /// If it is empty, point k belongs to node k.
  std::vector<std::size_t> point_nodes{};
  std::vector<double> point_weights{};
  int point_power = 2;
};

/// See `brox_grid`. The first axis varies fastest.
struct Grid {
  std::vector<std::size_t> shape{};
  std::vector<std::uint8_t> mask{};
  std::vector<double> spacing{};
};

/// See `brox_denoising`.
struct Denoising {
  double weight = 0;
  int point_power = 2;
  int edge_power = 1;
  bool invalid_is_missing = false;
  std::vector<double> point_weights{};
};

namespace detail {

template <class T> const T *optional(const char *name, const std::vector<T> &items, std::size_t len) {
  return optional(name, Span<const T>(items), len);
}

// A product that overflows does no harm: the library refuses the shape before it reads anything.
inline std::size_t cell_count(const Grid &grid) {
  std::size_t count = 1;
  for (std::size_t cells : grid.shape) count *= cells;
  return count;
}

inline brox_grid describe(const Grid &grid) {
  return {sizeof(brox_grid), grid.shape.size(), grid.shape.data(),
          optional("mask", grid.mask, cell_count(grid)),
          optional("spacing", grid.spacing, grid.shape.size())};
}

} // namespace detail

/// The edges between neighbouring cells; see `brox_grid_edges`.
inline Edges grid_edges(const Grid &grid, double weight, int power = 1) {
  const brox_grid described = detail::describe(grid);
  std::size_t count = 0;
  detail::call(brox_grid_edges, &described, weight, power, nullptr, nullptr, &count);
  Edges edges{std::vector<std::size_t>(2 * count), std::vector<double>(count), power};
  detail::call(brox_grid_edges, &described, weight, power, edges.nodes.data(), edges.weights.data(),
               &count);
  return edges;
}

} // namespace broximal

#endif
