#!/usr/bin/env bash
# Builds the library for another platform, and runs the C tests and examples under an emulator.
# Usage: run.sh aarch64|neon|windows|wasm|nehalem. "neon" runs the kernel tests on aarch64.
set -euo pipefail
cd "$(dirname "$0")/../.."
platform=$1 cross=$PWD/target/cross
cargo_folder=$cross/$platform/cargo

# use_rust_target TARGET PANIC_RUNTIME: takes rustup's standard library, or else builds one.
use_rust_target() {
  [[ -d $(rustc --print target-libdir --target "$1") ]] && return 0
  scripts/install-tools.sh rust-source
  export RUSTC=$PWD/tests/cross/rustc.sh RUSTC_BOOTSTRAP=1 CARGO_UNSTABLE_BUILD_STD=std,$2
}

case $platform in
aarch64)
  use_rust_target aarch64-unknown-linux-gnu panic_unwind
  ;;
neon)
  use_rust_target aarch64-unknown-linux-gnu panic_unwind
  export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
  export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="qemu-aarch64 -L /usr/aarch64-linux-gnu"
  exec cargo test --locked --lib --no-default-features --target aarch64-unknown-linux-gnu \
    --target-dir "$cargo_folder"
  ;;
windows)
  use_rust_target x86_64-pc-windows-gnu panic_unwind
  mkdir -p "$cross/windows"
  x86_64-w64-mingw32-gcc-posix -Wall -Wextra -Werror -shared tests/cross/process_prng.c \
    -o "$cross/windows/bcryptprimitives.dll"
  for runtime in libstdc++-6.dll libgcc_s_seh-1.dll libwinpthread-1.dll; do
    cp "$(x86_64-w64-mingw32-g++-posix -print-file-name=$runtime)" "$cross/windows"
  done
  export WINEPREFIX=$cross/wine WINEDEBUG=-all WINEDLLOVERRIDES="mscoree=;mshtml="
  # Otherwise each test would wait for the server and its services to start and to end.
  mkdir -p "$WINEPREFIX"
  wineserver --persistent
  trap 'wineserver --kill' EXIT
  wine wineboot >/dev/null 2>&1
  ;;
wasm)
  use_rust_target wasm32-wasip1 panic_abort
  export PATH=$cross/zig/bin:$PATH ZIG_GLOBAL_CACHE_DIR=$cross/zig/cache
  ;;
nehalem)
  cargo_folder=$PWD/target
  ;;
*)
  echo "Usage: $0 aarch64|neon|windows|wasm|nehalem" >&2
  exit 2
  ;;
esac

cmake -S . -B "$cross/$platform" --toolchain "$PWD/tests/cross/$platform.cmake" \
  -DBROXIMAL_STRICT=ON -DBROXIMAL_CARGO_TARGET_DIR="$cargo_folder"
MAKEFLAGS=--no-print-directory cmake --build "$cross/$platform" --parallel 2
ctest --test-dir "$cross/$platform" --output-on-failure --no-tests=error --parallel 2 --timeout 900
