// The library's messages, put together from their parts under MATLAB's names.
#pragma once

#include <broximal.hpp>
#include <map>
#include <string>

namespace mex {

// What MATLAB calls an option, an argument, a callback or a function of the C interface.
inline std::string own_name(const std::string &name) {
  static const std::map<std::string, std::string> NAMES = {
      {"tolerance", "tolgradnorm"},
      {"max_iterations", "maxiter"},
      {"max_evaluations", "maxcostevals"},
      {"max_seconds", "maxtime"},
      {"target_value", "tolcost"},
      {"point_weights", "weights"},
      {"quantile", "q"},
      {"observer", "stopfun"},
      {"monitor", "stopfun"},
      {"constraint", "problem.constraint"},
      {"inner", "M.inner"},
      {"riemannian_gradient", "egrad2rgrad"},
      {"invalid_is_missing", "'invalid_is_missing', true"},
      {"skip_zeros", "broximal.scatter with 'skip_zeros', true"},
      {"BROX_OBJECTIVE_NONSMOOTH", "problem.subgrad or options.nonsmooth"},
      {"BROX_OBJECTIVE_EUCLIDEAN_GRADIENT", "problem.egrad"},
      {"BROX_TERM_MAX", "'max'"},
      {"BROX_TERM_ABS", "'abs'"},
      {"BROX_TERM_HINGE", "'hinge'"},
      {"BROX_TERM_NORM", "'norm'"},
      {"BROX_TERM_SEMIDEFINITE", "'semidefinite'"},
      {"BROX_TERM_LAMBDA_MAX", "'lambda_max'"},
      {"BROX_TERM_CONE", "'cone'"},
      {"BROX_TERM_BOUNDS", "broximal.term('bounds', ...)"},
      {"BROX_TERM_BETWEEN", "broximal.term('between', ...)"},
      {"BROX_TERM_CONDITION", "broximal.term('condition', ...)"},
      {"brox_manifold_riemannian_hessian", "problem.ehess"},
      {"brox_check_gradient", "broximal.checkgradient"},
      {"brox_check_manifold", "broximal.checkmanifold"},
  };
  const auto found = NAMES.find(name);
  return found == NAMES.end() ? name : found->second;
}

// Items are counted from 1.
inline std::string sentence(const std::vector<broximal::Part> &parts) {
  std::string words;
  for (const broximal::Part &part : parts) {
    words += part.kind == BROX_PART_WORDS ? part.text : own_name(part.text);
    if (part.kind == BROX_PART_ITEM) words += "(" + std::to_string(part.index + 1) + ")";
  }
  return words;
}

// The `message` of the call that has just returned. That of a failure is the last error too.
inline std::string sentence(bool is_success, const std::string &message) {
  return is_success ? message : sentence(broximal::last_error_parts());
}

} // namespace mex
