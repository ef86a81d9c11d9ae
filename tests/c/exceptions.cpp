// A callback's exception reaches the call that it belongs to, and objects may die in callbacks.
#include "expect.hpp"
#include "hidden_module.hpp"
#include <optional>

using namespace broximal;

namespace {

double bowl(Input x, Output g) {
  g[0] = x[0] - 3;
  return g[0] * g[0] / 2;
}

void across_modules() {
  Objective f = Objective::custom(Manifold::euclidean(1), bowl);
  Solver solver(f);
  double x[] = {0};
  set_throwing_observer(solver);
  EXPECT(thrown_by<std::domain_error>([&] { (void)solver.solve(x); }).what() ==
         std::string("observer"));
  replace_with_throwing(f);
  EXPECT(thrown_by<std::domain_error>([&] { f.evaluate(x); }).what() == std::string("objective"));
}

// A C callback, which makes a C call whose own callback throws.
int evaluate_and_carry_on(void *objective, const brox_progress *at) {
  double value;
  const auto *f = static_cast<brox_objective *>(objective);
  return brox_objective_evaluate(f, at->point, &value, nullptr) != BROX_ERROR_CALLBACK;
}

void inside_a_raw_call() {
  Objective failing = Objective::custom(Manifold::euclidean(1), bowl);
  replace_with_throwing(failing);
  Solver solver(Objective::custom(Manifold::euclidean(1), bowl));
  double x[] = {0};
  for (const bool goes_on : {true, false}) {
    solver.set_observer([&](const Progress &at) {
      EXPECT(evaluate_and_carry_on(failing.get(), &at) == 0);
      return goes_on;
    });
    EXPECT(solver.solve(x).stop == (goes_on ? BROX_STOP_CONVERGED : BROX_STOP_CANCELLED));
  }
  brox_solver_set_observer(solver.get(), evaluate_and_carry_on, failing.get(), 0);
  EXPECT(solver.solve(x).converged());
}

// The callbacks' captures must outlive the call, though their owner does not.
template <class Owner> struct Doomed {
  std::optional<Owner> owner;
  std::weak_ptr<int> captured;

  auto destroyer() {
    const auto token = std::make_shared<int>();
    captured = token;
    return [this, token] {
      const std::weak_ptr<int> watched = captured;
      owner.reset();
      EXPECT(!watched.expired());
    };
  }
};

template <class Use> void with_doomed_objective(Use use) {
  Doomed<Objective> doomed;
  doomed.owner =
      Objective::custom(Manifold::euclidean(1), [die = doomed.destroyer()](Input x, Output g) {
        die();
        return bowl(x, g);
      });
  use(*doomed.owner);
  EXPECT(doomed.captured.expired());
}

template <class Use> void with_doomed_manifold(Use use) {
  Doomed<Manifold> doomed;
  ManifoldCallbacks line;
  line.point_len = 1;
  line.exp = [](Input p, Input v, Output q) { q[0] = p[0] + v[0]; };
  line.log = [die = doomed.destroyer()](Input p, Input q, Output v) {
    die();
    v[0] = q[0] - p[0];
  };
  doomed.owner = Manifold::custom(std::exchange(line, {}));
  use(*doomed.owner);
  EXPECT(doomed.captured.expired());
}

void destroyed_in_a_callback() {
  static const std::vector<double> points = {1, 2, 6};
  with_doomed_objective([](const Objective &f) { EXPECT(f.evaluate({1}) == 2); });
  with_doomed_objective([](const Objective &f) { EXPECT(check_gradient(f, points).passed); });
  with_doomed_objective([](const Objective &f) { EXPECT(check_convexity(f, points).passed); });
  with_doomed_manifold([](const Manifold &m) { EXPECT(m.distance({1}, {5}) == 4); });
  with_doomed_manifold([](const Manifold &m) { EXPECT(check_manifold(m, points).passed); });
  with_doomed_manifold([](const Manifold &m) { EXPECT(is_close(mean(m, points), {3})); });
  with_doomed_manifold([](const Manifold &m) { EXPECT(pairwise_distances(m, points)[2] == 5); });
  with_doomed_manifold([](const Manifold &m) { EXPECT(to_tangent(m, {1}, points)[2] == 5); });
  with_doomed_manifold(
      [](const Manifold &m) { EXPECT(is_close(centres(m, points, {{3}}).points, {3})); });
  with_doomed_manifold([](const Manifold &m) {
    EXPECT(is_close(denoise(m, {{3}}, points, {100}), {3, 3, 3}, 1e-2));
  });
}

} // namespace

int main() {
  across_modules();
  inside_a_raw_call();
  destroyed_in_a_callback();
}
