/* Stands in for MATLAB's libut. The user presses Ctrl-C before the third question. */
#include <stdbool.h>

static int questions;

bool utIsInterruptPending(void) { return ++questions == 3; }

int questions_asked(void) { return questions; }
