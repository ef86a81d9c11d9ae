/* The fuzzer's sequences of calls, on seeded bytes. */
#include "noise.h"
#include <stddef.h>

void perform_calls(const uint8_t *bytes, size_t len);

int main(void) {
  uint8_t bytes[600];
  for (int sequence = 0; sequence < 1000; sequence++) {
    for (size_t k = 0; k < sizeof bytes; k++) bytes[k] = (uint8_t)(256 * uniform());
    perform_calls(bytes, sizeof bytes);
  }
  return 0;
}
