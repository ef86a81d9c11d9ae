// Builds a manifold and an objective from the struct that broximal.internal.describe makes.
#pragma once

#include "network.hpp"
#include <cmath>
#include <map>
#include <optional>

namespace mex {

using broximal::Input;
using broximal::Manifold;
using broximal::Objective;
using broximal::Output;

// From the options that broximal.scatter has validated.
inline broximal::Scatter scatter_of(const mxArray *request) {
  broximal::Scatter how;
  how.kind = static_cast<brox_scatter_kind>(number(request, "kind"));
  how.location = static_cast<brox_location>(number(request, "location"));
  how.normalisation = static_cast<brox_normalisation>(number(request, "normalisation"));
  how.target = static_cast<brox_target>(number(request, "target"));
  how.nu = number(request, "nu", how.nu);
  how.quantile = number(request, "q", how.quantile);
  how.shrinkage = number(request, "shrinkage");
  how.automatic_shrinkage = number(request, "automatic_shrinkage") != 0;
  how.skip_zeros = number(request, "skip_zeros") != 0;
  how.weights = entries_of<double>(request, "weights");
  how.tolerance = number(request, "tolgradnorm");
  how.threads = static_cast<std::size_t>(number(request, "threads", 1));
  return how;
}

class Problem {
public:
  explicit Problem(const mxArray *description)
      : is_complex(number(description, "complex") != 0),
        point(field(description, "point"), "the point", is_complex),
        tangent(field(description, "tangent"), "the result of M.zerovec", is_complex),
        unknown(field(description, field(description, "nodes") ? "nodes" : "point"), "the point",
                is_complex),
        description_(description), manifold_(field(description, "kind") ? native() : hosted()) {}

  // The callbacks refer to this object.
  Problem(const Problem &) = delete;

  const Manifold &manifold() const { return manifold_; }

  Objective objective() const {
    if (!has_terms()) return without_terms();
    if (get("cost_name") || get("estimator")) return without_terms().with_terms(terms());
    return Objective::of_terms(manifold_, terms());
  }

  Objective without_terms() const {
    const std::string estimator = text(get("estimator"));
    if (estimator.empty()) return custom();
    const Entries weights = entries_of<double>(description_, "weights");
    if (estimator == "tyler")
      return Objective::tyler(manifold_, Doubles(get("data"), "samples", is_complex));
    if (estimator == "scatter")
      return Objective::scatter(manifold_, Doubles(get("data"), "samples", is_complex), scatter_of(get("request")));
    return with_points(description_, "data", [&](Input points) {
      if (estimator == "mean") return Objective::mean(manifold_, points, weights);
      if (estimator == "median") return Objective::median(manifold_, points, weights);
      if (estimator == "minimax") return Objective::minimax(manifold_, points);
      if (estimator == "network")
        return Objective::network(manifold_, points, network_of(description_));
      return Objective::denoising(manifold_, grid_of(description_), points,
                                  denoising_of(description_));
    });
  }

  // Hands `use` the points in a field: a cell of them, or an array with them end to end.
  template <class Use>
  auto with_points(const mxArray *record, const char *name, Use use) const -> decltype(use(Input())) {
    const mxArray *given = field(record, name);
    if (!given) return use(Input());
    if (!mxIsCell(given)) return use(Doubles(given, "points", is_complex));
    Entries points(mxGetNumberOfElements(given) * point.len());
    for (std::size_t k = 0; k < mxGetNumberOfElements(given); k++)
      point.read(mxGetCell(given, static_cast<mwIndex>(k)), "points{" + std::to_string(k + 1) + "}",
                 &points[k * point.len()]);
    return use(points);
  }

  // A cell with an array for each term, in the shape of its values.
  Layout multipliers() const {
    std::vector<Layout> parts;
    for (std::size_t k = 0; k < mxGetNumberOfElements(get("terms")); k++)
      parts.push_back(values_of(mxGetCell(get("terms"), static_cast<mwIndex>(k)), term_name(k)));
    return Layout(std::move(parts));
  }

  bool has_terms() const { return get("terms") != nullptr; }

  bool is_network() const { return get("nodes") != nullptr; }

  const bool is_complex;
  // In a network the first two describe one node, and the last describes them all.
  const Layout point, tangent, unknown;

private:
  using Entries = std::vector<double>;

  const mxArray *get(const char *name) const { return field(description_, name); }

  // In a complex problem, a real result may have an imaginary part that is only rounding.
  std::optional<double> nearly_real(const Array &result) const {
    if (!is_complex || !result || !mxIsComplex(result.get())) return {};
    const Doubles parts(result.get(), "", true);
    if (parts.size() != 2 || std::abs(parts.data()[1]) > 1e-8 * (1 + std::abs(parts.data()[0])))
      return {};
    return parts.data()[0];
  }

  double value_of(const Array &result, const std::string &name) const {
    const std::optional<double> value = nearly_real(result);
    return value ? *value : Layout().read(result.get(), name)[0];
  }

  Manifold native() const {
    const std::string kind = text(get("kind"));
    const auto n = static_cast<std::size_t>(number(description_, "n"));
    const double c = number(description_, "c", 1);
    const Manifold factor = kind == "spd"           ? (is_complex ? Manifold::hpd : Manifold::spd)(n)
                            : kind == "hyperboloid" ? Manifold::hyperboloid_with_curvature(n, c)
                            : kind == "poincare"    ? Manifold::poincare_with_curvature(n, c)
                            : kind == "positive"    ? Manifold::positive(n)
                                                    : Manifold::euclidean(is_complex ? 2 * n : n);
    const std::size_t copies = point.len() / factor.point_len();
    return copies > 1 ? Manifold::power(factor, copies) : factor;
  }

  // A product's exp and log divide 0 by 0 in a factor that does not move, so those entries are
  // mended. Any other NaN stays, and means "out of range".
  Manifold hosted() const {
    broximal::ManifoldCallbacks host{point.len(), tangent.len()};
    const bool is_aligned = point.len() == tangent.len();
    host.exp = [=, exp = get("exp")](Input p, Input v, Output q) {
      point.read(feval(exp, point.write(p), tangent.write(v))[0].get(), "the result of M.exp",
                 q.data());
      for (std::size_t k = 0; is_aligned && k < q.size(); k++)
        if (std::isnan(q[k]) && v[k] == 0) q[k] = p[k];
    };
    host.log = [=, log = get("log")](Input p, Input q, Output v) {
      tangent.read(feval(log, point.write(p), point.write(q))[0].get(), "the result of M.log",
                   v.data());
      for (std::size_t k = 0; is_aligned && k < v.size(); k++)
        if (std::isnan(v[k]) && p[k] == q[k]) v[k] = 0;
    };
    if (const mxArray *inner = get("inner"))
      host.inner = [=](Input p, Input u, Input v) {
        return value_of(feval(inner, point.write(p), tangent.write(u), tangent.write(v))[0],
                        "the result of M.inner");
      };
    if (const mxArray *transport = get("transport"))
      host.transport = [=](Input p, Input q, Input v, Output out) {
        tangent.read(feval(transport, point.write(p), point.write(q), tangent.write(v))[0].get(),
                     "the result of M.isotransp", out.data());
      };
    if (const mxArray *convert = get("egrad2rgrad"))
      host.riemannian_gradient = [=](Input p, Input partials, Output g) {
        tangent.read(feval(convert, point.write(p), point.write(partials))[0].get(),
                     "the result of M.egrad2rgrad", g.data());
      };
    return Manifold::custom(std::move(host));
  }

  // Reads the results of one callback. Where a real one is due and has come before, a complex one is
  // NaN: it comes from the logarithm or root of a negative number, outside the domain.
  using Reader = std::function<void(const Array &, double *)>;
  Reader reader(const Layout &layout, std::string name, bool has_been_real = false) const {
    return [this, &layout, name, has_been_real](const Array &result, double *out) mutable {
      const bool is_value = &layout == &scalar_, must_be_real = is_value || !is_complex;
      if (const std::optional<double> value = is_value ? nearly_real(result) : std::nullopt) {
        *out = *value;
      } else if (must_be_real && has_been_real && result && mxIsComplex(result.get())) {
        std::fill_n(out, layout.len(), NAN);
      } else {
        layout.read(result.get(), name, out);
      }
      has_been_real = true;
    };
  }

  // A gradient is not read where the value is not finite.
  broximal::ValueGradient both(const char *name, const Layout &gradient,
                               const std::string &value_name, const std::string &slope_name) const {
    const mxArray *function = get(name);
    if (!function) return {};
    return [=, read_value = reader(scalar_, value_name),
            read_slope = reader(gradient, slope_name)](Input p, Output g) mutable {
      const auto results = feval<2>(function, point.write(p));
      double value = 0;
      read_value(results[0], &value);
      if (std::isfinite(value)) read_slope(results[1], g.data());
      return value;
    };
  }

  broximal::detail::LinearMap linear_map(const char *name) const {
    const mxArray *function = get(name);
    if (!function) return {};
    auto read = reader(tangent, std::string("the result of problem.") + name, true);
    return [=](Input p, Input v, Output out) mutable {
      read(feval(function, point.write(p), tangent.write(v))[0], out.data());
    };
  }

  Objective custom() const {
    broximal::ObjectiveCallbacks host;
    host.nonsmooth = number(description_, "nonsmooth") != 0;
    host.euclidean_gradient = number(description_, "euclidean") != 0;
    const Layout &gradient = host.euclidean_gradient ? point : tangent;
    const std::string value_name = "the value from " + text(get("cost_name"));
    const std::string slope_name = "the gradient from " + text(get("grad_name"));
    if (const mxArray *cost = get("cost"))
      host.value = [=, read = reader(scalar_, value_name)](Input p) mutable {
        double value = 0;
        read(feval(cost, point.write(p))[0], &value);
        return value;
      };
    if (const mxArray *grad = get("grad"))
      host.gradient = [=, read = reader(gradient, slope_name)](Input p, Output g) mutable {
        read(feval(grad, point.write(p))[0], g.data());
      };
    host.hessian = linear_map("hess");
    host.precondition = linear_map("precon");
    host.value_gradient = both("costgrad", gradient, value_name, slope_name);
    host.constraint = both("constraint", gradient, "the value from problem.constraint",
                           "the gradient from problem.constraint");
    return Objective::custom(manifold_, std::move(host));
  }

  static std::string term_name(std::size_t k) { return "problem.terms(" + std::to_string(k + 1) + ")"; }

  static Layout values_of(const mxArray *term, const std::string &name) {
    return Layout(mxGetField(term, 0, "zeros"), name, number(term, "complex") != 0);
  }

  // One number, or a matrix like those of a point.
  Entries side(const mxArray *term, const char *which, const std::string &name) const {
    const mxArray *given = field(term, which);
    if (!given) return {};
    const Doubles entries(given, name + "." + which, is_complex && mxGetNumberOfElements(given) > 1);
    return {entries.data(), entries.data() + entries.size()};
  }

  broximal::Term term(const mxArray *given, const std::string &name) const {
    using broximal::Term;
    using broximal::TermKind;
    const std::string kind = text(field(given, "kind"));
    if (kind == "bounds")
      return Term::bounds(entries_of<double>(given, "lower"), entries_of<double>(given, "upper"));
    if (kind == "ball")
      return Term::ball(point.read(field(given, "centre"), name + ".centre"),
                        scalar_.read(field(given, "radius"), name + ".radius")[0]);
    if (kind == "between" || kind == "condition") {
      const Term all = kind == "between" ? Term::between(side(given, "lower", name), side(given, "upper", name))
                                         : Term::condition(scalar_.read(field(given, "most"), name + ".most")[0]);
      return field(given, "page") ? all.on_factor(static_cast<std::size_t>(number(given, "page")) - 1) : all;
    }
    static const std::map<std::string, TermKind> KINDS = {
        {"inequality", TermKind::inequality}, {"equality", TermKind::equality},
        {"hinge", TermKind::hinge},           {"abs", TermKind::abs},
        {"max", TermKind::max},               {"norm", TermKind::norm},
        {"cone", TermKind::cone},             {"semidefinite", TermKind::semidefinite},
        {"lambda_max", TermKind::lambda_max}};
    if (!KINDS.count(kind)) throw Fault("broximal:argument", name + " has an unknown kind");
    const auto group_size = static_cast<std::size_t>(number(given, "group_size"));
    if (field(given, "row_starts"))
      return Term::sparse_linear(KINDS.at(kind), entries_of<std::size_t>(given, "row_starts"),
                                 entries_of<std::size_t>(given, "columns"), entries_of<double>(given, "A"),
                                 entries_of<double>(given, "b"), group_size);
    if (!field(given, "values"))
      return Term::linear(KINDS.at(kind), entries_of<double>(given, "A"), entries_of<double>(given, "b"), group_size);
    const auto shape = std::make_shared<Layout>(values_of(given, name));
    broximal::TermCallbacks host;
    host.count = shape->len();
    host.group_size = group_size;
    host.euclidean_gradient = number(description_, "has_euclidean_terms") != 0;
    host.values = [=, read = reader(*shape, "the result of " + name + ".values")](Input p, Output c) mutable {
      read(feval(field(given, "values"), point.write(p))[0], c.data());
    };
    auto read = reader(host.euclidean_gradient ? point : tangent, "the result of " + name + ".gradient");
    host.gradient = [=](Input p, Input w, Output g) mutable {
      read(feval(field(given, "gradient"), point.write(p), shape->write(w))[0], g.data());
    };
    return {KINDS.at(kind), std::move(host)};
  }

  std::vector<broximal::Term> terms() const {
    std::vector<broximal::Term> all;
    for (std::size_t k = 0; k < mxGetNumberOfElements(get("terms")); k++)
      all.push_back(term(mxGetCell(get("terms"), static_cast<mwIndex>(k)), term_name(k)));
    return all;
  }

  const Layout scalar_;
  const mxArray *description_;
  Manifold manifold_;
};

} // namespace mex
