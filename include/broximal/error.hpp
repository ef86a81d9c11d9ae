// Errors as exceptions, and the way round the library for a callback's own exception.
#ifndef BROXIMAL_ERROR_HPP
#define BROXIMAL_ERROR_HPP

#include "../broximal.h"
#include <exception>
#include <stdexcept>
#include <string>
#include <utility>

namespace broximal {

/// A failed call.
class Error : public std::runtime_error {
public:
  Error(brox_status code, const std::string &message) : std::runtime_error(message), code_(code) {}

  /// A `brox_error_code`.
  brox_status code() const { return code_; }

private:
  brox_status code_;
};

namespace detail {

// Where the innermost running call of this thread wants a callback's exception.
inline thread_local std::exception_ptr *pending = nullptr;

template <class... Parameters, class... Arguments>
void call(brox_status (*function)(Parameters...), Arguments... arguments) {
  std::exception_ptr thrown;
  std::exception_ptr *outer = std::exchange(pending, &thrown);
  const brox_status status = function(arguments...);
  pending = outer;
  if (thrown) std::rethrow_exception(thrown);
  if (status != BROX_OK) throw Error(status, brox_last_error());
}

// Runs a callback's body, and returns its status.
template <class Body> int guarded(Body &&body) noexcept {
  try {
    body();
    return 0;
  } catch (...) {
    if (pending) *pending = std::current_exception();
    return 1;
  }
}

} // namespace detail
} // namespace broximal

#endif
