/* Loads a module, solves from a new thread and unloads it, more often than there are thread-local
 * keys. Usage: unloading MODULE ROUNDS_ON_ONE_THREAD */
#define _XOPEN_SOURCE 700
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#include <windows.h>
#define dlopen(path, mode) LoadLibraryA(path)
#define dlsym GetProcAddress
#define dlclose FreeLibrary
typedef FARPROC symbol;
#else
#include <dlfcn.h>
typedef void *symbol;
#endif

static int (*solve)(size_t threads);
static int failed;

static void *work(void *threads) {
  failed = solve(*(size_t *)threads);
  return NULL;
}

int main(int count, char **arguments) {
  if (count != 3) return 2;
  for (size_t threads = 1; threads <= 2; threads++)
    for (int round = 0; round < (threads == 1 ? atoi(arguments[2]) : 1100) && !failed; round++) {
      pthread_t worker;
      void *module = dlopen(arguments[1], RTLD_NOW | RTLD_LOCAL);
      if (!module) return 3;
      const symbol found = dlsym(module, "solve");
      memcpy(&solve, &found, sizeof solve);
      if (pthread_create(&worker, NULL, work, &threads) || pthread_join(worker, NULL)) return 4;
      dlclose(module);
    }
  return failed;
}
