// Objectives.
#ifndef BROXIMAL_OBJECTIVE_HPP
#define BROXIMAL_OBJECTIVE_HPP

#include "manifold.hpp"
#include "network.hpp"
#include "scatter.hpp"
#include "term.hpp"
#include <algorithm>
#include <cmath>

namespace broximal {

/// Returns a value at `p`, and writes a gradient or subgradient to `g`.
using ValueGradient = std::function<double(Input p, Output g)>;

namespace detail {

// Writes to `out` the image of the tangent `v` at `p`.
using LinearMap = std::function<void(Input p, Input v, Output out)>;

} // namespace detail

/// A host's function; see `brox_objective_callbacks`. Give value_gradient, or value and gradient.
struct ObjectiveCallbacks {
  ValueGradient value_gradient{};
  std::function<double(Input p)> value{};
  std::function<void(Input p, Output g)> gradient{};
  /// The domain is where this is at most 0.
  ValueGradient constraint{};
  bool nonsmooth = false;
  bool euclidean_gradient = false;
  /// The Riemannian Hessian times a tangent.
  detail::LinearMap hessian{};
  /// About the inverse of the Hessian times a tangent.
  detail::LinearMap precondition{};
};

/// A geodesically convex function on a manifold. Copies share it, data included.
class Objective {
public:
  static Objective custom(const Manifold &m, ObjectiveCallbacks callbacks) {
    const std::size_t gradient_len = callbacks.euclidean_gradient ? m.point_len() : m.tangent_len();
    auto host = std::make_shared<Host>(
        Host{std::move(callbacks), m.point_len(), gradient_len, m.tangent_len()});
    const brox_objective_callbacks table = host->table();
    return {m, 0, host, brox_objective_custom, &table, host.get()};
  }

  /// A smooth function with Riemannian gradients.
  static Objective custom(const Manifold &m, ValueGradient function) {
    return custom(m, ObjectiveCallbacks{std::move(function)});
  }

  /// x'Ax/2 - b'x on Euclidean space.
  static Objective quadratic(const Manifold &m, Input a, Input b = {}) {
    const std::size_t n = m.point_len();
    return {m, 0, 0, brox_objective_quadratic, detail::sized("a", a, n * n),
            detail::optional("b", b, n)};
  }

  /// The points lie end to end. No weights means equal ones.
  static Objective mean(const Manifold &m, Input points, Input weights = {}) {
    return weighted(m, brox_objective_mean, points, weights);
  }

  static Objective median(const Manifold &m, Input points, Input weights = {}) {
    return weighted(m, brox_objective_median, points, weights);
  }

  static Objective minimax(const Manifold &m, Input points) {
    const std::size_t count = detail::count_of("points", points, m.point_len());
    return {m, m.point_len(), 0, brox_objective_minimax, points.data(), count};
  }

  /// On SPD or HPD matrices of order n, with samples of n consecutive numbers.
  static Objective tyler(const Manifold &m, Input samples) { return scatter(m, samples, {}); }

  /// See `brox_objective_scatter`.
  static Objective scatter(const Manifold &m, Input samples, const Scatter &how) {
    const std::size_t len = detail::sample_len(m), count = detail::count_of("samples", samples, len);
    const brox_scatter_options described = detail::describe(how, count);
    return {m, len, 0, brox_objective_scatter, samples.data(), count, &described};
  }

  /// A network whose nodes lie on `m`. The objective's own manifold is a power of `m`.
  static Objective network(const Manifold &m, Input points, const Network &network) {
    const Edges &edges = network.edges;
    brox_network c{};
    c.struct_size = sizeof c;
    c.node_count = network.node_count;
    c.point_count = detail::count_of("points", points, m.point_len());
    c.points = points.data();
    c.point_nodes = detail::optional("point_nodes", network.point_nodes, c.point_count);
    c.point_weights = detail::optional("point_weights", network.point_weights, c.point_count);
    c.point_power = network.point_power;
    c.edge_count = detail::count_of("edges", edges.nodes, 2);
    c.edges = edges.nodes.data();
    c.edge_weights = detail::optional("edge_weights", edges.weights, c.edge_count);
    c.edge_power = edges.power;
    return Objective(m, m.point_len(), 0, brox_objective_network, &c).on_power(c.node_count);
  }

  /// The network that denoises an image on `m`. Its nodes are the cells inside the mask.
  static Objective denoising(const Manifold &m, const Grid &grid, Input image, const Denoising &how) {
    const std::size_t cells = detail::cell_count(grid);
    const brox_grid described = detail::describe(grid);
    const brox_denoising c{sizeof c, how.weight,
                           detail::optional("point_weights", how.point_weights, cells),
                           how.point_power, how.edge_power, how.invalid_is_missing};
    const double *entries = detail::sized("image", image, cells * m.point_len());
    const auto outside = static_cast<std::size_t>(std::count(grid.mask.begin(), grid.mask.end(), 0));
    return Objective(m, m.point_len(), 0, brox_objective_denoising, &described, entries, &c)
        .on_power(cells - outside);
  }

  /// This smooth objective plus constraints and kinks; see `brox_objective_with_terms`.
  Objective with_terms(std::vector<Term> terms) const {
    return summed(manifold_, brox_objective_with_terms, *this, std::move(terms));
  }

  /// The same with no smooth part.
  static Objective of_terms(const Manifold &m, std::vector<Term> terms) {
    return summed(m, brox_objective_of_terms, m, std::move(terms));
  }

  /// The number of values in one term.
  std::size_t term_len(std::size_t index) const { return brox_objective_term_len(handle_.get(), index); }

  /// The number of values in all its terms.
  std::size_t multiplier_count() const { return multiplier_count_; }

  /// Replaces the points or samples by as many new ones.
  void set_data(Input data, Input weights = {}) {
    const std::size_t count = detail::count_of("data", data, item_len_ ? item_len_ : 1);
    detail::call(brox_objective_set_data, *this, data.data(), count,
                 detail::optional("weights", weights, count));
  }

  std::vector<double> initial_point() const {
    std::vector<double> p(manifold_.point_len());
    detail::call(brox_objective_initial_point, *this, p.data());
    return p;
  }

  /// The value at `p`. Unless `gradient` is empty, it receives a Riemannian subgradient.
  double evaluate(Input p, Output gradient = {}) const {
    double value = 0;
    detail::call(brox_objective_evaluate, *this, detail::sized("p", p, manifold_.point_len()),
                 &value, detail::optional("gradient", gradient, manifold_.tangent_len()));
    return value;
  }

  const Manifold &manifold() const { return manifold_; }

  /// The C handle, which stays owned by this object.
  brox_objective *get() const { return handle_.get(); }

private:
  struct Host {
    ObjectiveCallbacks of;
    std::size_t point_len, gradient_len, tangent_len;

    template <ValueGradient ObjectiveCallbacks::*member>
    static int both(void *user, const double *p, double *f, double *g) noexcept {
      const Host &h = *static_cast<const Host *>(user);
      return detail::guarded([&] { *f = (h.of.*member)({p, h.point_len}, {g, h.gradient_len}); });
    }

    static int value(void *user, const double *p, double *f) noexcept {
      const Host &h = *static_cast<const Host *>(user);
      return detail::guarded([&] { *f = h.of.value({p, h.point_len}); });
    }

    static int gradient(void *user, const double *p, double *g) noexcept {
      const Host &h = *static_cast<const Host *>(user);
      return detail::guarded([&] { h.of.gradient({p, h.point_len}, {g, h.gradient_len}); });
    }

    template <detail::LinearMap ObjectiveCallbacks::*member>
    static int apply(void *user, const double *p, const double *v, double *out) noexcept {
      const Host &h = *static_cast<const Host *>(user);
      return detail::guarded(
          [&] { (h.of.*member)({p, h.point_len}, {v, h.tangent_len}, {out, h.tangent_len}); });
    }

    brox_objective_callbacks table() const {
      brox_objective_callbacks c{};
      c.struct_size = sizeof c;
      if (of.nonsmooth) c.flags |= BROX_OBJECTIVE_NONSMOOTH;
      if (of.euclidean_gradient) c.flags |= BROX_OBJECTIVE_EUCLIDEAN_GRADIENT;
      if (of.value) c.value = value;
      if (of.gradient) c.gradient = gradient;
      if (of.value_gradient) c.value_gradient = both<&ObjectiveCallbacks::value_gradient>;
      if (of.constraint) c.constraint = both<&ObjectiveCallbacks::constraint>;
      if (of.hessian) c.hessian = apply<&ObjectiveCallbacks::hessian>;
      if (of.precondition) c.precondition = apply<&ObjectiveCallbacks::precondition>;
      return c;
    }
  };

  template <class Kept, class Make, class... Arguments>
  Objective(const Manifold &m, std::size_t item_len, Kept kept, Make make, Arguments... arguments)
      : manifold_(m), item_len_(item_len),
        handle_(detail::own(brox_objective_free, kept, make, manifold_, arguments...)) {}

  // `first` is the handle that `make` takes before the terms.
  template <class Make, class First>
  static Objective summed(const Manifold &m, Make make, First first, std::vector<Term> given) {
    const auto terms = std::make_shared<std::vector<Term>>(std::move(given));
    std::vector<brox_term> described;
    for (Term &term : *terms) described.push_back(term.place_on(m));
    Objective sum(m, detail::own(brox_objective_free, std::pair(terms, first), make, first,
                                 described.data(), described.size()));
    for (std::size_t k = 0; k < described.size(); k++) sum.multiplier_count_ += sum.term_len(k);
    return sum;
  }

  Objective(const Manifold &m, std::shared_ptr<brox_objective> handle)
      : manifold_(m), item_len_(0), handle_(std::move(handle)) {}

  Objective on_power(std::size_t count) && {
    manifold_ = Manifold::power(manifold_, count);
    return std::move(*this);
  }

  template <class Make>
  static Objective weighted(const Manifold &m, Make make, Input points, Input weights) {
    const std::size_t count = detail::count_of("points", points, m.point_len());
    return {m, m.point_len(), 0, make, points.data(), count,
            detail::optional("weights", weights, count)};
  }

  Manifold manifold_;
  std::size_t item_len_, multiplier_count_ = 0;
  std::shared_ptr<brox_objective> handle_;
};

} // namespace broximal

#endif
