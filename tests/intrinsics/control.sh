#!/usr/bin/env bash
# Requires check.sh to fail on control.rs, as today's compiler builds and names it.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
rustc -O --edition 2024 --crate-type cdylib -D warnings "$here/control.rs" -o "$work/control.so"
status=0
"$here/check.sh" "$work/control.so" >"$work/report" || status=$?
cat "$work/report"
((status == 1))
