/* Wine 8 lacks bcryptprimitives.dll, from which Rust's standard library imports this function. */
#include <windows.h>

#include <ntsecapi.h>

__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE bytes, SIZE_T len) {
  return RtlGenRandom(bytes, (ULONG)len);
}
