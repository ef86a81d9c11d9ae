// A scatter estimate, under the options that broximal.scatter has validated.
#pragma once

#include "solve.hpp"

namespace mex {

inline Array scatter(const Problem &problem, const mxArray *request) {
  const broximal::Scatter how = scatter_of(request);
  const mxArray *samples = field(request, "data");
  const broximal::ScatterFit fit = broximal::detail::fit_scatter(
      problem.manifold(), Doubles(samples, "samples", problem.is_complex), how);
  const auto n = static_cast<mwSize>(mxGetM(samples));
  return report(problem, nullptr, fit.matrix, fit.result)
      .add("gradnorm", fit.result.residual)
      .add("location", numbers({n, 1}, fit.location, problem.is_complex))
      .add("shrinkage", fit.shrinkage)
      .finish();
}

} // namespace mex
