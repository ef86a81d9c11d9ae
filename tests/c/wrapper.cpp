// The C++ headers.
#include "expect.hpp"
#include <array>
#include <cstring>

using namespace broximal;
using Point = std::vector<double>;

static double bowl(Input x, Output g) {
  g[0] = std::sinh(x[0] - 3);
  return std::cosh(x[0] - 3);
}

// The positive half-line, with lambdas that own some state.
static ManifoldCallbacks half_line() {
  auto one = std::make_shared<double>(1);
  ManifoldCallbacks host{1};
  host.exp = [one](Input p, Input v, Output q) { q[0] = *one * p[0] * std::exp(v[0] / p[0]); };
  host.log = [](Input p, Input q, Output v) { v[0] = p[0] * std::log(q[0] / p[0]); };
  host.inner = [](Input p, Input u, Input v) { return u[0] * v[0] / (p[0] * p[0]); };
  host.transport = [](Input p, Input q, Input v, Output out) { out[0] = v[0] * q[0] / p[0]; };
  host.riemannian_gradient = [](Input p, Input d, Output g) { g[0] = p[0] * p[0] * d[0]; };
  return host;
}

static void every_constructor_reaches_its_answer() {
  const Manifold plane = Manifold::euclidean(2);
  EXPECT(estimate(Objective::median(plane, {0, 0, 4, 1, -4, 1})) == Point{0, 0});
  EXPECT(is_close(estimate(Objective::minimax(plane, {0, 0, 4, 1, -4, 1})), {0, 1}, 1e-2));
  EXPECT(is_close(estimate(Objective::quadratic(plane, {2, 0, 0, 4}, {2, 2})), {1, 0.5}));
  const Objective tyler = Objective::tyler(Manifold::spd(2), {3, 0, 0, 1, 3, 1, 3, -1});
  EXPECT(is_close(estimate(tyler, {1e-9}), {3, 0, 0, 1. / 3}));
  EXPECT(is_close({Manifold::poincare(1).distance({0.0}, {0.8})}, {std::log(9)}));
  EXPECT(is_close(Manifold::hyperboloid(1).exp({1, 0}, {0, 1}), {std::cosh(1), std::sinh(1)}));

  // Every handle but the objective's is a temporary, and the callbacks outlive them.
  const Objective mean = Objective::mean(
      Manifold::product({Manifold::power(Manifold::custom(half_line()), 2), Manifold::positive(1)}),
      {1, 2, 4, 9, 8, 25});
  EXPECT(is_close(estimate(mean), {3, 4, 10}));
  const Manifold &m = mean.manifold();
  const Point p{1, 1, 1}, q{2, 2, 2}, v = m.transport(p, q, m.log(p, q));
  EXPECT(is_close({m.inner(q, v, v)}, {3 * std::log(2) * std::log(2)}));
}

static void options_and_hooks_take_effect() {
  ObjectiveCallbacks host;
  host.value = [](Input x) { return x[0] + 1 / x[0]; };
  host.gradient = [](Input x, Output g) { g[0] = 1 - 1 / (x[0] * x[0]); };
  host.constraint = [](Input x, Output g) { return g[0] = -1 / x[0], std::log(2 / x[0]); };
  host.euclidean_gradient = host.nonsmooth = true;
  EXPECT(check_gradient(Objective::custom(Manifold::custom(half_line()), host), {3, 4, 5}).passed);
  Point x{9};
  EXPECT(Solver(Objective::custom(Manifold::custom(half_line()), host)).solve(x).converged());
  EXPECT(is_close(x, {2}, 1e-5));

  Options options;
  options.radius = Radius::fixed(0.25);
  options.max_iterations = 4;
  Solver solver(Objective::custom(Manifold::euclidean(1), bowl), options);
  x = {0};
  EXPECT(solver.solve(x).stop == BROX_STOP_ITERATION_LIMIT && is_close(x, {1}));
  solver.set_radius_callback([](const Progress &) { return 0.5; });
  solver.set_observer([](const Progress &at) { return at.point[0] < 1.9; });
  EXPECT(solver.resume(x).stop == BROX_STOP_CANCELLED && is_close(x, {2}));
  EXPECT(solver.step(x, 0.5, x).converged() && is_close(x, {2.5}));
  EXPECT(thrown_by<Error>([&] { solver.set({-1.0}); }).code() == BROX_ERROR_ARGUMENT);

  options.max_iterations = 0;
  const Objective quadratic = Objective::quadratic(Manifold::euclidean(1), {1}, {5});
  EXPECT(thrown_by<NotConverged>([&] { estimate(quadratic, options); }).point == Point{0});
}

static void estimates_take_one_call() {
  const Manifold line = Manifold::euclidean(1);
  EXPECT(is_close(mean(line, {0, 4}, {1, 3}), {3}) && median(line, {0, 1, 9}) == Point{1});
  EXPECT(is_close(minimax(line, {0, 1, 9}), {4.5}));
  EXPECT(is_close(tyler(Manifold::spd(2), {3, 0, 0, 1, 3, 1, 3, -1}, {1e-9}), {3, 0, 0, 1. / 3}));
  EXPECT(thrown_by<NotConverged>([] { tyler(Manifold::spd(2), {1, 2, 3, 1}); }).point.size() == 4);
}

static void curvature_is_used() {
  ObjectiveCallbacks host{bowl};
  int preconditioned = 0;
  host.hessian = [](Input x, Input v, Output out) { out[0] = std::cosh(x[0] - 3) * v[0]; };
  host.precondition = [&](Input, Input v, Output out) { out[0] = v[0], preconditioned++; };
  Point x{0};
  const Result result = Solver(Objective::custom(Manifold::euclidean(1), host)).solve(x);
  EXPECT(result.converged() && is_close(x, {3}) && result.hessian_products > 0 && preconditioned > 0);
  // x^2/2 has the gradient x^3 and the Hessian 2x^2 in the metric 1/x^2.
  EXPECT(is_close(Manifold::positive(1).riemannian_gradient({3}, {3}), {27}));
  EXPECT(is_close(Manifold::positive(1).riemannian_hessian({3}, {3}, {1}, {1}), {18}));
}

struct Own {
  int payload;
};

static void exceptions_come_back_as_they_were_thrown() {
  const auto fail = [](auto &&...) -> double { throw Own{7}; };
  const Objective sound = Objective::custom(Manifold::euclidean(1), bowl);
  ManifoldCallbacks broken = half_line();
  broken.inner = fail;
  std::vector<Solver> solvers;
  solvers.emplace_back(Objective::custom(Manifold::euclidean(1), fail));
  solvers.emplace_back(Objective::custom(Manifold::custom(broken), bowl));
  solvers.emplace_back(sound).set_observer(fail);
  solvers.emplace_back(sound).set_radius_callback(fail);
  solvers.emplace_back(sound).set_lower_bound_callback(fail);
  solvers.back().set({{}, {}, Radius::polyak(1)});
  Point x{1};
  for (Solver &solver : solvers)
    EXPECT(thrown_by<Own>([&] { return solver.solve(x); }).payload == 7);

  // An exception that a callback catches from a nested solve does not end the outer one.
  std::optional<Solver> outer(std::in_place, sound);
  outer->set_observer([&](const Progress &) {
    Point y{1};
    thrown_by<Own>([&] { return solvers[0].solve(y); });
    if (outer) EXPECT(thrown_by<Error>([&] { outer->set_observer({}); }).code() == BROX_ERROR_BUSY);
    outer.reset();
    return true;
  });
  EXPECT(outer->solve(x).converged() && is_close(x, {3}));
}

static void checks_report_mistakes() {
  ManifoldCallbacks host = half_line();
  EXPECT(check_manifold(Manifold::custom(host), {1, 2, 5}).passed);
  host.inner = nullptr;
  EXPECT(!check_manifold(Manifold::custom(host), {1, 2, 5}).passed);
  const auto cap = [](Input x, Output g) { return g[0] = -2 * x[0], -x[0] * x[0]; };
  const Report report = check_convexity(Objective::custom(Manifold::euclidean(1), cap), {1.0});
  EXPECT(!report.passed && report.witness.size() == 2);
}

static void networks_are_solved_and_images_denoised() {
  const Manifold line = Manifold::euclidean(1);
  Options fine;
  fine.relative_gap = 1e-13;
  const Objective pair = Objective::network(line, {0, 10}, {2, grid_edges({{2}}, 3)});
  EXPECT(pair.manifold().point_len() == 2 && is_close(estimate(pair, fine), {3, 7}));
  const Grid grid{{3, 1}, {0, 1, 1}, {2, 1}};
  EXPECT(is_close(denoise(line, grid, {5, 0, 10}, {4}, fine), {5, 2, 8}));
  const auto short_image = [&] { return denoise(line, grid, {5, 0}, {4}); };
  EXPECT(thrown_by<Error>(short_image).code() == BROX_ERROR_ARGUMENT);
  const auto half_an_edge = [&] { return Objective::network(line, {0, 1}, {2, {{0, 1, 1}}}); };
  EXPECT(thrown_by<Error>(half_an_edge).code() == BROX_ERROR_ARGUMENT);
}

static void linear_terms_are_dense_or_compressed() {
  const Objective nearest = Objective::mean(Manifold::euclidean(2), {3.0, 3.0});
  const TermKind kind = TermKind::inequality;
  for (const Term &term : {Term::linear(kind, {1, 1, 0, 1}, {2, 0.5}),
                           Term::sparse_linear(kind, {0, 2, 3}, {0, 1, 1}, {1, 1, 1}, {2, 0.5})})
    EXPECT(is_close(estimate(nearest.with_terms({term})), {1.5, 0.5}));
  for (const Term &term : {Term::linear(kind, {1, 1, 0}, {2, 0.5}), Term::sparse_linear(kind, {}, {}, {}, {}),
                           Term::sparse_linear(kind, {0, 2, 3}, {0, 1}, {1, 1, 1}, {2, 0.5})})
    EXPECT(thrown_by<Error>([&] { return nearest.with_terms({term}); }).code() == BROX_ERROR_ARGUMENT);
}

static void matrices_and_cones_are_constrained() {
  const Manifold pair = Manifold::power(Manifold::spd(2), 2);
  const Objective nearest = Objective::mean(pair, {1, 0, 0, 16, 1, 0, 0, 16});
  const Objective bounded = nearest.with_terms({Term::between({2}, {9, 0, 0, 4}).on_factor(1), Term::condition(4)});
  EXPECT(bounded.term_len(0) == 8 && bounded.multiplier_count() == 24);
  EXPECT(is_close(estimate(bounded), {2, 0, 0, 8, 2, 0, 0, 4}));
  const Objective median = Objective::median(Manifold::euclidean(2), {1, 3});
  EXPECT(is_close(estimate(median.with_terms({Term::linear(TermKind::cone, {-1, 0, 0, 1}, {0, 0})})), {2, 2}));
}

int main() {
  matrices_and_cones_are_constrained();
  linear_terms_are_dense_or_compressed();
  every_constructor_reaches_its_answer();
  options_and_hooks_take_effect();
  estimates_take_one_call();
  curvature_is_used();
  networks_are_solved_and_images_denoised();
  exceptions_come_back_as_they_were_thrown();
  checks_report_mistakes();
}
