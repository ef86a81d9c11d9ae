// A scatter estimate, under the options that broximal.scatter has validated.
#pragma once

#include "solve.hpp"

namespace mex {

inline Array scatter(const Problem &problem, const mxArray *request) {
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
