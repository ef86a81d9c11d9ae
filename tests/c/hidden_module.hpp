// A library built with hidden visibility, which so has its own copy of all that is inline.
#pragma once

#include <broximal.hpp>

#pragma GCC visibility push(default)
void set_throwing_observer(broximal::Solver &solver);
void replace_with_throwing(broximal::Objective &objective);
#pragma GCC visibility pop
