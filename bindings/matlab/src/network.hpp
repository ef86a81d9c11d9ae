// Reads the descriptions of networks and grids, whose indices already count from 0.
#pragma once

#include "layout.hpp"

namespace mex {

// The entries of a field, or none if it is absent.
template <class T> std::vector<T> entries_of(const mxArray *record, const char *name) {
  const mxArray *given = field(record, name);
  if (!given) return {};
  const Doubles entries(given, name);
  return std::vector<T>(entries.data(), entries.data() + entries.size());
}

inline int power_of(const mxArray *record, const char *name) {
  return static_cast<int>(number(record, name));
}

inline broximal::Grid grid_of(const mxArray *record) {
  return {entries_of<std::size_t>(record, "shape"), entries_of<std::uint8_t>(record, "mask"),
          entries_of<double>(record, "spacing")};
}

inline broximal::Denoising denoising_of(const mxArray *record) {
  return {number(record, "weight"), power_of(record, "point_power"), power_of(record, "edge_power"),
          number(record, "invalid_is_missing") != 0, entries_of<double>(record, "weights")};
}

inline broximal::Network network_of(const mxArray *record) {
  return {static_cast<std::size_t>(number(record, "node_count")),
          {entries_of<std::size_t>(record, "edges"), entries_of<double>(record, "edge_weights"),
           power_of(record, "edge_power")},
          entries_of<std::size_t>(record, "point_nodes"),
          entries_of<double>(record, "weights"),
          power_of(record, "point_power")};
}

inline Array grid_edges(const mxArray *record) {
  const broximal::Edges edges =
      broximal::grid_edges(grid_of(record), 1, power_of(record, "edge_power"));
  const std::vector<double> nodes(edges.nodes.begin(), edges.nodes.end());
  return Record().add("edges", matrix(nodes, 2)).add("weights", matrix(edges.weights, 1)).finish();
}

} // namespace mex
