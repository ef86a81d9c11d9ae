// Distances, tangent coordinates and centres, for many points in one call.
#ifndef BROXIMAL_BATCH_HPP
#define BROXIMAL_BATCH_HPP

#include "manifold.hpp"
#include <limits>

namespace broximal {

/// Is told what share of a long call is done. False cancels it, and it throws `Error`.
using Monitor = std::function<bool(double done)>;

namespace detail {

inline brox_monitor monitor_of(const Monitor &monitor) {
  if (!monitor) return nullptr;
  return [](void *user, double done) {
    bool goes_on = false;
    guarded([&] { goes_on = (*static_cast<const Monitor *>(user))(done); });
    return static_cast<int>(!goes_on);
  };
}

inline std::size_t table_len(std::size_t rows, std::size_t columns) {
  if (columns == 0 || rows <= std::numeric_limits<std::size_t>::max() / columns)
    return rows * columns;
  throw Error(BROX_ERROR_ARGUMENT, "the output is too large: its size overflows");
}

template <class Operation, class Handle>
void call_prepared(Operation operation, const Handle &handle, const double *items,
                   std::size_t count, const Monitor &monitor, double *out) {
  call(operation, handle, items, count, monitor_of(monitor), const_cast<Monitor *>(&monitor), out);
}

} // namespace detail

/// Fixed points, prepared for measuring others against. On one thread and without callbacks, its
/// calls allocate nothing.
class References {
public:
  References(const Manifold &m, Input points, std::size_t threads = 1)
      : point_len_(m.point_len()), count_(detail::count_of("references", points, point_len_)),
        handle_(detail::own(brox_references_free, m, brox_references_new, m, points.data(),
                            count_, threads)) {}

  std::size_t count() const { return count_; }

  /// Writes the distance from point i to reference j to `out[i * count() + j]`.
  void distances(Input points, Output out, const Monitor &monitor = {}) {
    const std::size_t rows = detail::count_of("points", points, point_len_);
    double *table = detail::sized("out", out, detail::table_len(rows, count_));
    if (rows > 0)
      detail::call_prepared(brox_references_distances, handle_, points.data(), rows, monitor, table);
  }

  /// The same for the references themselves, in half the time.
  void pairwise_distances(Output out, const Monitor &monitor = {}) {
    detail::call_prepared(brox_references_distances, handle_, nullptr, 0, monitor,
                          detail::sized("out", out, detail::table_len(count_, count_)));
  }

private:
  std::size_t point_len_, count_;
  std::shared_ptr<brox_references> handle_;
};

/// The tangent space at a fixed base point; see `brox_manifold_to_tangent`. Its calls allocate as
/// those of `References` do.
class TangentSpace {
public:
  TangentSpace(const Manifold &m, Input base, std::size_t threads = 1)
      : point_len_(m.point_len()), coordinate_len_(m.coordinate_len()),
        handle_(detail::own(brox_tangent_space_free, m, brox_tangent_space_new, m,
                            detail::sized("base", base, point_len_), threads)) {}

  void to_tangent(Input points, Output out, const Monitor &monitor = {}) {
    const std::size_t count = detail::count_of("points", points, point_len_);
    detail::call_prepared(brox_tangent_space_to_tangent, handle_, points.data(), count, monitor,
                          detail::sized("out", out, count * coordinate_len_));
  }

  void from_tangent(Input coordinates, Output out, const Monitor &monitor = {}) {
    const std::size_t count = detail::count_of("coordinates", coordinates, coordinate_len_);
    detail::call_prepared(brox_tangent_space_from_tangent, handle_, coordinates.data(), count,
                          monitor, detail::sized("out", out, count * point_len_));
  }

private:
  std::size_t point_len_, coordinate_len_;
  std::shared_ptr<brox_tangent_space> handle_;
};

/// A row for each point of `p`, with its distance to each point of `q`.
inline std::vector<double> distances(const Manifold &m, Input p, Input q, std::size_t threads = 1) {
  const std::size_t rows = detail::count_of("p", p, m.point_len());
  const std::size_t columns = detail::count_of("q", q, m.point_len());
  std::vector<double> out(detail::table_len(rows, columns));
  if (columns > 0)
    detail::call(brox_manifold_distances, m, p.data(), rows, q.data(), columns, threads,
                 out.data());
  return out;
}

/// The distances of the points of `p` from each other.
inline std::vector<double> pairwise_distances(const Manifold &m, Input p, std::size_t threads = 1) {
  const std::size_t count = detail::count_of("p", p, m.point_len());
  std::vector<double> out(detail::table_len(count, count));
  detail::call(brox_manifold_distances, m, p.data(), count, nullptr, count, threads,
               out.data());
  return out;
}

/// The orthonormal tangent coordinates of points at `base`.
inline std::vector<double> to_tangent(const Manifold &m, Input base, Input points,
                                      std::size_t threads = 1) {
  const std::size_t count = detail::count_of("points", points, m.point_len());
  std::vector<double> out(count * m.coordinate_len());
  detail::call(brox_manifold_to_tangent, m, detail::sized("base", base, m.point_len()),
               points.data(), count, threads, out.data());
  return out;
}

/// The points that have these coordinates at `base`.
inline std::vector<double> from_tangent(const Manifold &m, Input base, Input coordinates,
                                        std::size_t threads = 1) {
  const std::size_t count = detail::count_of("coordinates", coordinates, m.coordinate_len());
  std::vector<double> out(count * m.point_len());
  detail::call(brox_manifold_from_tangent, m, detail::sized("base", base, m.point_len()),
               coordinates.data(), count, threads, out.data());
  return out;
}

/// See `brox_groups`. The points themselves go to `centres`.
struct Groups {
  std::vector<std::size_t> sizes{};
  brox_centre centre = BROX_CENTRE_MEAN;
  std::vector<double> weights{};
  double tolerance = 0;
  std::size_t threads = 1;
};

/// The centre of each group and its verdict; see `brox_centres`.
struct Centres {
  std::vector<double> points;
  std::vector<brox_status> verdicts;
  /// On the first group whose verdict is not `BROX_OK`, and empty if there is none.
  std::string message;
};

[[nodiscard]] inline Centres centres(const Manifold &m, Input points, const Groups &groups,
                                     const Monitor &monitor = {}) {
  const std::size_t count = detail::count_of("points", points, m.point_len());
  std::size_t total = 0;
  for (std::size_t size : groups.sizes) total += size <= count ? size : count + 1;
  if (total != count)
    throw Error(BROX_ERROR_ARGUMENT,
                "sizes: they must add up to the " + std::to_string(count) + " points");
  brox_groups described{};
  described.struct_size = sizeof described;
  described.centre = groups.centre;
  described.group_count = groups.sizes.size();
  described.sizes = groups.sizes.data();
  described.points = points.data();
  described.weights = detail::optional("weights", Input(groups.weights), count);
  described.tolerance = groups.tolerance;
  described.threads = groups.threads;
  Centres found{std::vector<double>(groups.sizes.size() * m.point_len()),
                std::vector<brox_status>(groups.sizes.size()), ""};
  detail::call(brox_centres, m, &described, detail::monitor_of(monitor),
               const_cast<Monitor *>(&monitor), found.points.data(), found.verdicts.data());
  for (brox_status verdict : found.verdicts)
    if (verdict != BROX_OK && found.message.empty()) found.message = brox_last_error();
  return found;
}

} // namespace broximal

#endif
