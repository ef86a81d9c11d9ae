#include "hidden_module.hpp"

using namespace broximal;

void set_throwing_observer(Solver &solver) {
  solver.set_observer([](const Progress &) -> bool { throw std::domain_error("observer"); });
}

void replace_with_throwing(Objective &objective) {
  objective = Objective::custom(
      objective.manifold(), [](Input, Output) -> double { throw std::domain_error("objective"); });
}
