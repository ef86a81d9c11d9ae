// Manifolds.
#ifndef BROXIMAL_MANIFOLD_HPP
#define BROXIMAL_MANIFOLD_HPP

#include "span.hpp"
#include <functional>
#include <memory>
#include <vector>

namespace broximal {
namespace detail {

// Calls a constructor. The handle keeps `kept`, which its callbacks need, alive.
template <class Handle, class Kept, class Make, class... Arguments>
std::shared_ptr<Handle> own(void (*free)(Handle *), Kept kept, Make make, Arguments... arguments) {
  Handle *handle = nullptr;
  call(make, arguments..., &handle);
  return {handle, [free, kept = std::move(kept)](Handle *made) { free(made); }};
}

} // namespace detail

/// A host's Hadamard manifold; see `brox_manifold_callbacks`. Only exp and log are required.
struct ManifoldCallbacks {
  std::size_t point_len = 0;
  /// 0 means `point_len`.
  std::size_t tangent_len = 0;
  std::function<void(Input p, Input v, Output q)> exp{};
  std::function<void(Input p, Input q, Output v)> log{};
  std::function<double(Input p, Input u, Input v)> inner{};
  std::function<void(Input p, Input q, Input v, Output out)> transport{};
  std::function<void(Input p, Input partials, Output g)> riemannian_gradient{};
};

/// A Hadamard manifold. Copies share it.
class Manifold {
public:
  static Manifold euclidean(std::size_t n) { return make(0, brox_manifold_euclidean, n); }
  static Manifold spd(std::size_t n) { return make(0, brox_manifold_spd, n); }
  static Manifold hpd(std::size_t n) { return make(0, brox_manifold_hpd, n); }
  static Manifold hyperboloid(std::size_t n) { return make(0, brox_manifold_hyperboloid, n); }
  static Manifold poincare(std::size_t n) { return make(0, brox_manifold_poincare, n); }
  static Manifold positive(std::size_t n) { return make(0, brox_manifold_positive, n); }

  /// Hyperbolic space of curvature -c.
  static Manifold hyperboloid_with_curvature(std::size_t n, double c) {
    return make(0, brox_manifold_hyperboloid_with_curvature, n, c);
  }

  static Manifold poincare_with_curvature(std::size_t n, double c) {
    return make(0, brox_manifold_poincare_with_curvature, n, c);
  }

  static Manifold product(const std::vector<Manifold> &factors) {
    std::vector<const brox_manifold *> handles;
    for (const Manifold &factor : factors) handles.push_back(factor.get());
    return make(factors, brox_manifold_product, handles.data(), handles.size());
  }

  static Manifold power(const Manifold &factor, std::size_t count) {
    return make(factor, brox_manifold_power, factor.get(), count);
  }

  static Manifold custom(ManifoldCallbacks callbacks) {
    if (callbacks.tangent_len == 0) callbacks.tangent_len = callbacks.point_len;
    auto host = std::make_shared<Host>(Host{std::move(callbacks)});
    const brox_manifold_callbacks table = host->table();
    return make(host, brox_manifold_custom, &table, host.get());
  }

  std::size_t point_len() const { return brox_manifold_point_len(get()); }
  std::size_t tangent_len() const { return brox_manifold_tangent_len(get()); }
  std::size_t coordinate_len() const { return brox_manifold_coordinate_len(get()); }

  /// Throws unless `p` is a point within the usable range.
  void validate(Input p) const { detail::call(brox_manifold_validate, *this, point("p", p)); }

  std::vector<double> exp(Input p, Input v) const {
    return array(point_len(), brox_manifold_exp, point("p", p), tangent("v", v));
  }

  std::vector<double> log(Input p, Input q) const {
    return array(tangent_len(), brox_manifold_log, point("p", p), point("q", q));
  }

  double distance(Input p, Input q) const {
    return array(1, brox_manifold_distance, point("p", p), point("q", q))[0];
  }

  double inner(Input p, Input u, Input v) const {
    return array(1, brox_manifold_inner, point("p", p), tangent("u", u), tangent("v", v))[0];
  }

  std::vector<double> transport(Input p, Input q, Input v) const {
    return array(tangent_len(), brox_manifold_transport, point("p", p), point("q", q),
                 tangent("v", v));
  }

  std::vector<double> geodesic(Input p, Input q, double t) const {
    return array(point_len(), brox_manifold_geodesic, point("p", p), point("q", q), t);
  }

  /// The projection of any array onto the tangent space at `p`, on a built-in manifold.
  std::vector<double> project(Input p, Input v) const {
    return array(tangent_len(), brox_manifold_project, point("p", p), tangent("v", v));
  }

  /// The gradient of a function with these partial derivatives by the coordinates of `p`.
  std::vector<double> riemannian_gradient(Input p, Input partials) const {
    return array(tangent_len(), brox_manifold_riemannian_gradient, point("p", p),
                 point("partials", partials));
  }

  /// Its Hessian times `v`, from the `product` of its second partial derivatives with `v`.
  std::vector<double> riemannian_hessian(Input p, Input partials, Input product, Input v) const {
    return array(tangent_len(), brox_manifold_riemannian_hessian, point("p", p),
                 point("partials", partials), point("product", product), tangent("v", v));
  }

  /// The C handle, which stays owned by this object.
  brox_manifold *get() const { return handle_.get(); }

private:
  struct Host {
    ManifoldCallbacks of;

    template <class T> Span<T> point(T *p) const { return {p, of.point_len}; }
    template <class T> Span<T> tangent(T *v) const { return {v, of.tangent_len}; }

    template <class Body> static int with(void *user, Body body) noexcept {
      return detail::guarded([&] { body(*static_cast<const Host *>(user)); });
    }

    brox_manifold_callbacks table() const {
      using In = const double *;
      brox_manifold_callbacks c{};
      c.struct_size = sizeof c;
      c.point_len = of.point_len;
      c.tangent_len = of.tangent_len;
      if (of.exp)
        c.exp = [](void *user, In p, In v, double *q) {
          return with(user, [=](auto &h) { h.of.exp(h.point(p), h.tangent(v), h.point(q)); });
        };
      if (of.log)
        c.log = [](void *user, In p, In q, double *v) {
          return with(user, [=](auto &h) { h.of.log(h.point(p), h.point(q), h.tangent(v)); });
        };
      if (of.inner)
        c.inner = [](void *user, In p, In u, In v, double *out) {
          return with(user,
                      [=](auto &h) { *out = h.of.inner(h.point(p), h.tangent(u), h.tangent(v)); });
        };
      if (of.transport)
        c.transport = [](void *user, In p, In q, In v, double *out) {
          return with(user, [=](auto &h) {
            h.of.transport(h.point(p), h.point(q), h.tangent(v), h.tangent(out));
          });
        };
      if (of.riemannian_gradient)
        c.riemannian_gradient = [](void *user, In p, In partials, double *g) {
          return with(user, [=](auto &h) {
            h.of.riemannian_gradient(h.point(p), h.point(partials), h.tangent(g));
          });
        };
      return c;
    }
  };

  explicit Manifold(std::shared_ptr<brox_manifold> handle) : handle_(std::move(handle)) {}

  template <class... Arguments> static Manifold make(Arguments... arguments) {
    return Manifold(detail::own(brox_manifold_free, std::move(arguments)...));
  }

  const double *point(const char *name, Input p) const {
    return detail::sized(name, p, point_len());
  }

  const double *tangent(const char *name, Input v) const {
    return detail::sized(name, v, tangent_len());
  }

  template <class Operation, class... Arguments>
  std::vector<double> array(std::size_t len, Operation operation, Arguments... arguments) const {
    std::vector<double> out(len);
    detail::call(operation, *this, arguments..., out.data());
    return out;
  }

  std::shared_ptr<brox_manifold> handle_;
};

} // namespace broximal

#endif
