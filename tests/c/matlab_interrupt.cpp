// The MEX file's way to Ctrl-C in MATLAB, which Octave does not use.
#include "../../bindings/matlab/src/interrupt.hpp"
#include "expect.hpp"

extern "C" int questions_asked();

int main() {
  using namespace broximal;
  const auto call = [] { return denoise(Manifold::euclidean(1), {{4}}, {0, 0, 4, 4}, {1}); };
  brox_set_interrupt_check(mex::is_interrupted, nullptr);
  EXPECT(thrown_by<Error>(call).code() == BROX_ERROR_CANCELLED && questions_asked() == 3);
  EXPECT(is_close(call(), {0.5, 0.5, 3.5, 3.5}, 1e-2));
}
