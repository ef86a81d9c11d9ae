// Operations on many points, and the prepared objects that outlive a call.
#pragma once

#include "problem.hpp"
#include "naming.hpp"
#include <chrono>
#include <map>
#include <optional>

namespace mex {

inline broximal::Monitor monitor_of(const mxArray *request) {
  const mxArray *function = field(request, "stopfun");
  if (!function) return {};
  return [function](double done) {
    return Layout().read(feval(function, scalar(done))[0].get(), "the result of stopfun")[0] == 0;
  };
}

inline std::size_t threads_of(const mxArray *request) {
  return static_cast<std::size_t>(number(request, "threads", 1));
}

// A matrix that `fill` writes in place.
template <class Fill> Array table(std::size_t rows, std::size_t columns, Fill fill) {
  Array out(mxCreateDoubleMatrix(static_cast<mwSize>(rows), static_cast<mwSize>(columns), mxREAL));
  fill(Output(static_cast<double *>(mxGetData(out.get())), rows * columns));
  return out;
}

// References or a tangent space, with a lasting copy of the description that they came from.
class Prepared {
public:
  Prepared(const mxArray *description, const mxArray *request)
      : description_(lasting(description)), problem_(description_.get()) {
    problem_.with_points(request, "data", [&](Input points) {
      if (text(field(request, "kind")) == "references")
        references_.emplace(problem_.manifold(), points, threads_of(request));
      else
        space_.emplace(problem_.manifold(), points, threads_of(request));
    });
  }

  Array apply(const mxArray *request) {
    const std::string operation = text(field(request, "operation"));
    const broximal::Monitor monitor = monitor_of(request);
    const std::size_t len = problem_.point.len(), width = problem_.manifold().coordinate_len();
    if (operation == "pairwise")
      return table(references_.value().count(), references_->count(),
                   [&](Output out) { references_->pairwise_distances(out, monitor); });
    if (operation == "from") {
      const std::vector<double> coordinates = entries_of<double>(request, "data");
      if (coordinates.empty() || mxGetM(field(request, "data")) != width)
        throw Fault("broximal:value", "each point needs " + std::to_string(width) + " coordinates");
      std::vector<double> points(coordinates.size() / width * len);
      space_.value().from_tangent(coordinates, points, monitor);
      return problem_.point.write_all(points);
    }
    return problem_.with_points(request, "data", [&](Input points) {
      if (operation == "to")
        return table(width, points.size() / len,
                     [&](Output out) { space_.value().to_tangent(points, out, monitor); });
      return table(references_.value().count(), points.size() / len,
                   [&](Output out) { references_->distances(points, out, monitor); });
    });
  }

private:
  static Array lasting(const mxArray *array) {
    Array copy(mxDuplicateArray(array));
    mexMakeArrayPersistent(copy.get());
    return copy;
  }

  const Array description_;
  const Problem problem_;
  std::optional<broximal::References> references_;
  std::optional<broximal::TangentSpace> space_;
};

// The prepared objects, by a number that the caller holds. The MEX file stays loaded while there
// are any.
class Registry {
public:
  static Registry &instance() {
    // It is never destroyed, because its arrays must not be freed after the interpreter has ended.
    static Registry &only = *new Registry;
    return only;
  }

  Array add(const mxArray *description, const mxArray *request) {
    const auto made = std::make_shared<Prepared>(description, request);
    objects_[++last_] = made;
    if (objects_.size() == 1) mexLock();
    return scalar(last_);
  }

  Array apply(const mxArray *request) const {
    const auto found = objects_.find(number(request, "id"));
    if (found == objects_.end())
      throw Fault("broximal:argument", "the function was made in another process: make it again");
    // A callback may release it meanwhile.
    const std::shared_ptr<Prepared> object = found->second;
    return object->apply(request);
  }

  Array release(const mxArray *request) {
    if (objects_.erase(number(request, "id")) > 0 && objects_.empty()) mexUnlock();
    return scalar(0);
  }

private:
  std::map<double, std::shared_ptr<Prepared>> objects_;
  // Numbers start from the time, so that one from a saved workspace finds nothing.
  double last_ = static_cast<double>(std::chrono::duration_cast<std::chrono::microseconds>(
                                         std::chrono::system_clock::now().time_since_epoch())
                                         .count());
};

inline Array centres(const Problem &problem, const mxArray *request) {
  const broximal::Groups groups{entries_of<std::size_t>(request, "sizes"),
                                static_cast<brox_centre>(number(request, "centre")),
                                entries_of<double>(request, "weights"),
                                number(request, "tolgradnorm"), threads_of(request)};
  const broximal::Centres found = problem.with_points(request, "data", [&](Input points) {
    return broximal::centres(problem.manifold(), points, groups, monitor_of(request));
  });
  return Record()
      .add("x", problem.point.write_all(found.points))
      .add("verdicts", matrix(std::vector<double>(found.verdicts.begin(), found.verdicts.end()), 1))
      .add("message", sentence(found.message.empty(), found.message))
      .finish();
}

} // namespace mex
