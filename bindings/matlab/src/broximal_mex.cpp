// result = broximal_mex(command, description, ...). Only prepared objects outlast a call.
#include "batch.hpp"
#include "interrupt.hpp"
#include "scatter.hpp"
#include "solve.hpp"
#include <cstdio>

namespace mex {
namespace {

Array check(const Problem &problem, const mxArray *description, const std::string &what) {
  const broximal::Report found = problem.with_points(description, "points", [&](Input points) {
    if (what == "manifold") return broximal::check_manifold(problem.manifold(), points);
    if (what == "gradient") return broximal::check_gradient(problem.objective(), points);
    return broximal::check_convexity(problem.objective(), points);
  });
  Record record;
  record.add("passed", Array(mxCreateLogicalScalar(found.passed != 0)))
      .add("message", sentence(found.passed != 0, found.message));
  if (what == "gradient")
    return record.add("slope", found.slope)
        .add("ratio", found.ratio)
        .add("hessian_error", found.hessian_error)
        .finish();
  record.add("violation", found.violation);
  if (what == "manifold")
    return record.add("inverse_error", found.inverse_error)
        .add("symmetry_error", found.symmetry_error)
        .add("transport_error", found.transport_error)
        .finish();
  const std::size_t len = problem.point.len();
  const auto count = static_cast<mwSize>(found.witness.size() / len);
  Array witness(mxCreateCellMatrix(1, count));
  for (mwSize k = 0; k < count; k++)
    mxSetCell(witness.get(), k, problem.point.write(&found.witness[k * len]).release());
  return record.add("witness", std::move(witness)).finish();
}

// An operation of a built-in manifold, whose points and tangents have one layout.
Array operate(const Problem &problem, const std::string &operation,
              const std::vector<const mxArray *> &given) {
  const Manifold &m = problem.manifold();
  const auto at = [&](std::size_t k) {
    return problem.point.read(given.at(k), "argument " + std::to_string(k + 1));
  };
  if (operation == "exp") return problem.point.write(m.exp(at(0), at(1)));
  if (operation == "log") return problem.point.write(m.log(at(0), at(1)));
  if (operation == "dist") return scalar(m.distance(at(0), at(1)));
  if (operation == "inner") return scalar(m.inner(at(0), at(1), at(2)));
  if (operation == "transport") return problem.point.write(m.transport(at(0), at(1), at(2)));
  if (operation == "proj") return problem.point.write(m.project(at(0), at(1)));
  if (operation == "egrad2rgrad") return problem.point.write(m.riemannian_gradient(at(0), at(1)));
  if (operation == "ehess2rhess")
    return problem.point.write(m.riemannian_hessian(at(0), at(1), at(2), at(3)));
  throw Fault("broximal:argument", "unknown command '" + operation + "'");
}

Array dispatch(int count, const mxArray *in[]) {
  if (count < 3 || !mxIsStruct(in[1]))
    throw Fault("broximal:argument", "broximal_mex is internal: see help rbppm");
  const std::string command = text(in[0]);
  if (command == "defaults") return default_options();
  if (command == "grid") return grid_edges(in[1]);
  if (command == "prepare") return Registry::instance().add(in[1], in[2]);
  if (command == "apply") return Registry::instance().apply(in[1]);
  if (command == "release") return Registry::instance().release(in[1]);
  const Problem problem(in[1]);
  if (command == "scatter") return scatter(problem, in[2]);
  if (command == "centres") return centres(problem, in[2]);
  const mxArray *start = count > 3 ? in[3] : nullptr;
  if (command == "solve") return solve(problem, in[2], start);
  if (command == "step") return step(problem, in[2], start);
  if (command == "check") return check(problem, in[1], text(in[2]));
  return operate(problem, command, std::vector<const mxArray *>(in + 2, in + count));
}

const char *identifier_of(brox_status code) {
  switch (code) {
  case BROX_ERROR_ARGUMENT: return "broximal:argument";
  case BROX_ERROR_OPTION: return "broximal:option";
  case BROX_ERROR_POINT: return "broximal:point";
  case BROX_ERROR_MEMORY: return "broximal:memory";
  case BROX_ERROR_INFEASIBLE: return "broximal:infeasible";
  case BROX_ERROR_BUSY: return "broximal:busy";
  case BROX_ERROR_CANCELLED: return "broximal:cancelled";
  default: return "broximal:internal";
  }
}

} // namespace
} // namespace mex

// Errors are raised only after every destructor has run, since raising one may not unwind. Octave's
// own exceptions pass through.
void mexFunction(int, mxArray *out[], int count, const mxArray *in[]) {
  const char *identifier = "broximal:internal";
  char message[1024] = "";
  mxArray *trapped = nullptr;
  const auto note = [&](const char *id, const std::string &words) {
    identifier = id;
    std::snprintf(message, sizeof message, "%s", words.c_str());
  };
  brox_set_interrupt_check(mex::is_interrupted, nullptr);
  try {
    out[0] = mex::dispatch(count, in).release();
    return;
  } catch (const mex::Fault &fault) {
    note(fault.identifier, fault.what());
  } catch (const broximal::Error &error) {
    note(mex::identifier_of(error.code()), mex::sentence(error.parts()));
  } catch (const std::bad_alloc &) {
    note("broximal:memory", "out of memory");
  } catch (const std::logic_error &error) {
    note("broximal:internal", error.what());
  } catch (const mex::Trapped &error) {
    trapped = error.exception;
  }
  if (trapped) mexCallMATLAB(0, nullptr, 1, &trapped, "throw");
  mexErrMsgIdAndTxt(identifier, "%s", message);
}
