#!/usr/bin/env bash
# Runs the compiler that scripts/install-tools.sh has unpacked.
root=$(cd "$(dirname "$0")/../../target/cross/rust/usr" && pwd)
export LD_LIBRARY_PATH=$root/lib/x86_64-linux-gnu:$root/lib${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
exec "$root/bin/rustc" --sysroot "$root" "$@"
