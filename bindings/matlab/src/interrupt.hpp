// Lets Ctrl-C end a long call of the library.
#pragma once

#include <broximal.hpp>

// Octave's mex.h, which comes first, defines this.
#if defined(HAVE_OCTAVE)
#include <quit.h>
#elif defined(_WIN32)
#ifndef NOMINMAX
#define NOMINMAX
#endif
#include <windows.h>
#else
#include <dlfcn.h>
#endif

namespace mex {

#ifdef HAVE_OCTAVE

// Octave's interrupt is an exception, which broximal.hpp carries round the library.
inline int is_interrupted(void *) { return broximal::detail::guarded(octave_quit); }

#else

// MATLAB's test is not documented, so it is looked up and not linked: without it, all else works.
inline int is_interrupted(void *) {
#ifdef _WIN32
  static const auto found = reinterpret_cast<void (*)()>(
      GetProcAddress(GetModuleHandleA("libut.dll"), "utIsInterruptPending"));
#else
  static void *const found = dlsym(RTLD_DEFAULT, "utIsInterruptPending");
#endif
  return found && reinterpret_cast<bool (*)()>(found)();
}

#endif

} // namespace mex
