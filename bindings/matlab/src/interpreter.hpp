// Arrays that free themselves, and calls back into MATLAB or Octave.
#pragma once

#include <array>
#include <broximal.hpp>
#include <memory>
#include <mex.h>
#include <string>

namespace mex {

struct Destroy {
  void operator()(mxArray *array) const { mxDestroyArray(array); }
};
using Array = std::unique_ptr<mxArray, Destroy>;

// A mistake in what the caller gave, or in what a callback returned.
struct Fault : std::runtime_error {
  Fault(const char *id, const std::string &message) : runtime_error(message), identifier(id) {}
  const char *identifier;
};

// A callback's MException. MATLAB frees it when the MEX call ends.
struct Trapped {
  mxArray *exception;
};

// MATLAB documents only the trap as a way to regain control. Octave's trap loses the user's error,
// but its errors and interrupts are C++ exceptions, which broximal.hpp carries round the library.
#ifdef HAVE_OCTAVE
constexpr bool TRAPS = false;
#else
constexpr bool TRAPS = true;
#endif

template <std::size_t N, class... Arguments>
std::array<Array, N> call(const char *name, const Arguments *...arguments) {
  std::array<mxArray *, N> out{};
  mxArray *in[] = {const_cast<mxArray *>(arguments)...};
  constexpr int outputs = N, inputs = sizeof...(arguments);
  if (!TRAPS) {
    mexCallMATLAB(outputs, out.data(), inputs, in, name);
  } else if (mxArray *exception = mexCallMATLABWithTrap(outputs, out.data(), inputs, in, name)) {
    throw Trapped{exception};
  }
  std::array<Array, N> owned;
  for (std::size_t k = 0; k < N; k++) owned[k].reset(out[k]);
  return owned;
}

// Calls a function handle. An output that it did not set is null.
template <std::size_t N = 1, class... Arguments>
std::array<Array, N> feval(const mxArray *function, const Arguments &...arguments) {
  return call<N>("feval", function, arguments.get()...);
}

// Null if the field is absent or empty.
inline const mxArray *field(const mxArray *record, const char *name) {
  const mxArray *value = mxIsStruct(record) ? mxGetField(record, 0, name) : nullptr;
  return value && !mxIsEmpty(value) ? value : nullptr;
}

inline std::string text(const mxArray *array) {
  char buffer[64] = "";
  if (array && mxIsChar(array)) mxGetString(array, buffer, sizeof buffer);
  return buffer;
}

inline double number(const mxArray *record, const char *name, double otherwise = 0) {
  const mxArray *value = field(record, name);
  return value ? mxGetScalar(value) : otherwise;
}

inline Array scalar(double value) { return Array(mxCreateDoubleScalar(value)); }

inline Array matrix(broximal::Input entries, std::size_t rows) {
  const auto columns = static_cast<mwSize>(entries.size() / rows);
  Array array(mxCreateDoubleMatrix(static_cast<mwSize>(rows), columns, mxREAL));
  std::copy(entries.begin(), entries.end(), static_cast<double *>(mxGetData(array.get())));
  return array;
}

// A scalar struct, built field by field.
class Record {
public:
  Record &add(const char *name, Array value) {
    mxSetFieldByNumber(array_.get(), 0, mxAddField(array_.get(), name), value.release());
    return *this;
  }

  Record &add(const char *name, const std::string &value) {
    return add(name, Array(mxCreateString(value.c_str())));
  }

  template <class Number, class = std::enable_if_t<std::is_arithmetic_v<Number>>>
  Record &add(const char *name, Number value) {
    return add(name, scalar(static_cast<double>(value)));
  }

  Array finish() { return std::move(array_); }

private:
  Array array_{mxCreateStructMatrix(1, 1, 0, nullptr)};
};

} // namespace mex
