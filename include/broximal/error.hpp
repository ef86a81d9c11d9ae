// Errors as exceptions, and the way round the library for a callback's own exception.
#ifndef BROXIMAL_ERROR_HPP
#define BROXIMAL_ERROR_HPP

#include "../broximal.h"
#include <exception>
#include <memory>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace broximal {

/// One piece of a message; see `brox_part`.
struct Part {
  brox_part_kind kind;
  std::string text;
  std::size_t index;
};

/// The parts of `brox_last_error`.
inline std::vector<Part> last_error_parts() {
  std::vector<Part> parts;
  brox_part part{};
  part.struct_size = sizeof part;
  while (brox_last_error_part(parts.size(), &part))
    parts.push_back({static_cast<brox_part_kind>(part.kind), {part.text, part.text_len}, part.index});
  return parts;
}

/// A failed call.
class Error : public std::runtime_error {
public:
  Error(brox_status code, const std::string &message)
      : Error(code, message, {{BROX_PART_WORDS, message, 0}}) {}

  Error(brox_status code, const std::string &message, std::vector<Part> parts)
      : std::runtime_error(message), code_(code),
        parts_(std::make_shared<std::vector<Part>>(std::move(parts))) {}

  /// A `brox_error_code`.
  brox_status code() const { return code_; }

  /// The message in parts, which say which argument and which item are at fault.
  const std::vector<Part> &parts() const { return *parts_; }

private:
  brox_status code_;
  // Copying an exception must not throw.
  std::shared_ptr<const std::vector<Part>> parts_;
};

namespace detail {

// While this lives, a callback's exception on this thread goes to `place`, or nowhere. The library
// holds the pointer, since modules with hidden symbols would each have their own thread_local.
class Catching {
public:
  explicit Catching(std::exception_ptr *place) : outer_(std::exchange(*slot_, place)) {}
  Catching(const Catching &) = delete;
  Catching &operator=(const Catching &) = delete;
  ~Catching() { *slot_ = outer_; }

  std::exception_ptr *outer() const { return static_cast<std::exception_ptr *>(outer_); }

private:
  void **slot_ = brox_thread_slot();
  void *outer_;
};

template <class Owner> auto raw(const Owner &owner, int) -> decltype(owner.get()) {
  return owner.get();
}

template <class Plain> const Plain &raw(const Plain &plain, long) { return plain; }

// Owners of handles are passed by value, so that a callback may destroy the originals. After a
// success, this returns what a callback threw, which matters only if that cancelled a run.
template <class... Parameters, class... Arguments>
std::exception_ptr call(brox_status (*function)(Parameters...), Arguments... arguments) {
  std::exception_ptr thrown;
  const Catching catching(&thrown);
  const brox_status status = function(raw(arguments, 0)...);
  if (status == BROX_OK) return thrown;
  if (thrown) std::rethrow_exception(thrown);
  throw Error(status, brox_last_error(), last_error_parts());
}

// Runs a callback's body, and returns its status.
template <class Body> int guarded(Body &&body) noexcept {
  // The body may call the C interface itself, and what those callbacks throw is not the caller's.
  const Catching nested(nullptr);
  try {
    body();
    return 0;
  } catch (...) {
    if (nested.outer()) *nested.outer() = std::current_exception();
    return 1;
  }
}

} // namespace detail
} // namespace broximal

#endif
