// The library's options, as the fields of a struct under MATLAB's names.
#pragma once

#include "interpreter.hpp"
#include "naming.hpp"
#include <cmath>
#include <list>

namespace mex {

// One that is unset by default is empty.
inline Array default_options() {
  Record record;
  brox_option option;
  for (std::size_t k = 0; brox_default_option(k, &option); k++) {
    const std::string name = own_name(option.name);
    if (option.word) record.add(name.c_str(), std::string(option.word));
    else if (std::isnan(option.number)) record.add(name.c_str(), Array(mxCreateDoubleMatrix(0, 0, mxREAL)));
    else record.add(name.c_str(), option.number);
  }
  return record.finish();
}

// A solver with those of the library's options that the struct has.
inline broximal::Solver solver_for(const broximal::Objective &objective, const mxArray *given) {
  std::vector<brox_option> options;
  std::list<std::string> words;
  brox_option option;
  for (std::size_t k = 0; brox_default_option(k, &option); k++) {
    const mxArray *value = field(given, own_name(option.name).c_str());
    if (!value) continue;
    option.word = mxIsChar(value) ? words.emplace_back(text(value)).c_str() : nullptr;
    option.number = mxGetScalar(value);
    options.push_back(option);
  }
  broximal::Solver solver(objective);
  broximal::detail::call(brox_solver_set_options, solver.get(), options.data(), options.size());
  return solver;
}

} // namespace mex
