// Constraints and kinks, as simple functions of many smooth values.
#ifndef BROXIMAL_TERM_HPP
#define BROXIMAL_TERM_HPP

#include "manifold.hpp"
#include <optional>

namespace broximal {

/// See `brox_term_kind`.
enum class TermKind {
  inequality = BROX_TERM_INEQUALITY,
  equality = BROX_TERM_EQUALITY,
  hinge = BROX_TERM_HINGE,
  abs = BROX_TERM_ABS,
  max = BROX_TERM_MAX,
  norm = BROX_TERM_NORM,
  semidefinite = BROX_TERM_SEMIDEFINITE,
  lambda_max = BROX_TERM_LAMBDA_MAX,
  cone = BROX_TERM_CONE,
};

/// A host's `count` values; see `brox_term`.
struct TermCallbacks {
  std::size_t count = 0;
  std::function<void(Input p, Output c)> values{};
  /// The gradient of the sum of the values times the weights `w`.
  std::function<void(Input p, Input w, Output g)> gradient{};
  bool euclidean_gradient = false;
  /// Each so many consecutive values are a maximum, a norm, a cone or a matrix of their own. 0 means all of them.
  std::size_t group_size = 0;
};

/// One term for `Objective::with_terms` or `Objective::of_terms`.
class Term {
public:
  Term(TermKind kind, TermCallbacks callbacks)
      : kind_(static_cast<brox_term_kind>(kind)), callbacks_(std::move(callbacks)) {}

  /// The values `Ax - b`, where `x` is a point's coordinates. The rows of `a` lie end to end.
  static Term linear(TermKind kind, Input a, Input b, std::size_t group_size = 0) {
    Term term(static_cast<brox_term_kind>(kind));
    term.a_.assign(a.begin(), a.end());
    term.b_.assign(b.begin(), b.end());
    term.callbacks_.count = b.size();
    term.callbacks_.group_size = group_size;
    term.is_linear_ = true;
    return term;
  }

  /// The same with compressed rows; see `brox_term`.
  static Term sparse_linear(TermKind kind, std::vector<std::size_t> row_starts,
                            std::vector<std::size_t> columns, Input a, Input b, std::size_t group_size = 0) {
    Term term = linear(kind, a, b, group_size);
    term.row_starts_ = std::move(row_starts);
    term.columns_ = std::move(columns);
    term.is_sparse_ = true;
    return term;
  }

  /// In flat space or the orthant, also as factors of a product. An empty side or an infinite entry is no bound.
  static Term bounds(Input lower, Input upper) {
    Term term(BROX_TERM_BOUNDS);
    term.lower_.assign(lower.begin(), lower.end());
    term.upper_.assign(upper.begin(), upper.end());
    return term;
  }

  static Term ball(Input centre, double radius) {
    Term term(BROX_TERM_BALL);
    term.centre_.assign(centre.begin(), centre.end());
    term.radius_ = radius;
    return term;
  }

  /// Keeps each SPD or HPD matrix of a point between two in the Loewner order. A side may be empty, or one
  /// number for that multiple of the identity.
  static Term between(Input lower, Input upper) {
    Term term = bounds(lower, upper);
    term.kind_ = BROX_TERM_BETWEEN;
    return term;
  }

  /// Keeps the condition number of each at `most`.
  static Term condition(double most) {
    Term term(BROX_TERM_CONDITION);
    term.most_ = most;
    return term;
  }

  /// Restricts either to the matrices in one factor of a product.
  Term on_factor(std::size_t index) const {
    Term term = *this;
    term.factor_ = index;
    return term;
  }

private:
  friend class Objective;

  explicit Term(brox_term_kind kind) : kind_(kind) {}

  // Fixes its lengths, and returns the C struct, which refers to this object.
  brox_term place_on(const Manifold &m) {
    point_len_ = m.point_len();
    gradient_len_ = callbacks_.euclidean_gradient ? point_len_ : m.tangent_len();
    brox_term c{};
    c.struct_size = sizeof c;
    c.kind = kind_;
    if (callbacks_.euclidean_gradient) c.flags = BROX_OBJECTIVE_EUCLIDEAN_GRADIENT;
    c.count = callbacks_.count;
    c.group_size = callbacks_.group_size;
    if (callbacks_.values) c.values = values;
    if (callbacks_.gradient) c.gradient = gradient;
    c.user = this;
    c.most = most_;
    if (factor_) c.factor = &*factor_;
    c.lower_len = kind_ == BROX_TERM_BETWEEN ? lower_.size() : point_len_;
    c.upper_len = kind_ == BROX_TERM_BETWEEN ? upper_.size() : point_len_;
    c.lower = detail::optional("lower", Input(lower_), c.lower_len);
    c.upper = detail::optional("upper", Input(upper_), c.upper_len);
    c.centre = detail::optional("centre", Input(centre_), point_len_);
    c.radius = radius_;
    if (is_linear_) place_matrix(c);
    return c;
  }

  void place_matrix(brox_term &c) const {
    if (is_sparse_) c.row_starts = detail::sized("row_starts", Span<const std::size_t>(row_starts_), c.count + 1);
    const std::size_t entries = is_sparse_ ? row_starts_.back() : c.count * point_len_;
    if (is_sparse_) c.columns = detail::sized("columns", Span<const std::size_t>(columns_), entries);
    c.a = detail::sized("a", Input(a_), entries);
    // A term of no rows must still look linear.
    c.b = b_.empty() ? &radius_ : b_.data();
  }

  static int values(void *user, const double *p, double *c) noexcept {
    const Term &t = *static_cast<const Term *>(user);
    return detail::guarded([&] { t.callbacks_.values({p, t.point_len_}, {c, t.callbacks_.count}); });
  }

  static int gradient(void *user, const double *p, const double *w, double *g) noexcept {
    const Term &t = *static_cast<const Term *>(user);
    return detail::guarded([&] {
      t.callbacks_.gradient({p, t.point_len_}, {w, t.callbacks_.count}, {g, t.gradient_len_});
    });
  }

  brox_term_kind kind_;
  TermCallbacks callbacks_;
  std::vector<double> lower_, upper_, centre_, a_, b_;
  std::vector<std::size_t> row_starts_, columns_;
  bool is_linear_ = false, is_sparse_ = false;
  double radius_ = 0, most_ = 0;
  std::optional<std::size_t> factor_;
  std::size_t point_len_ = 0, gradient_len_ = 0;
};

} // namespace broximal

#endif
