#!/usr/bin/env bash
# Fails if a library or a program calls a vector intrinsic, and names the callers.
# Usage: check.sh FILE
#
# An intrinsic is one instruction. It stays a call only in code that was compiled without its
# instruction set, which is tens of times slower.
set -euo pipefail

"${OBJDUMP:-objdump}" --disassemble --demangle --no-show-raw-insn "$1" | awk '
  /^[0-9a-f]+ <.*>:$/ {
    caller = substr($0, index($0, "<") + 1)
    sub(/>:$/, "", caller)
    if (caller ~ /broximal/) has_names = 1
    # A call through a table names no target, but the intrinsic is then a function here.
    is_intrinsic = names_intrinsic(caller)
    if (is_intrinsic) intrinsics++
    next
  }
  !is_intrinsic && names_intrinsic($0) { calls[caller]++ }

  # These two ask the processor what it has.
  function names_intrinsic(text) { return text ~ /core_arch/ && text !~ /cpuid|xgetbv/ }

  END {
    if (!has_names) {
      print "The file has no names of broximal functions, so it cannot be checked."
      exit 2
    }
    for (caller in calls) print calls[caller] " calls of vector intrinsics in " caller
    if (intrinsics) {
      print "That code lies outside its kernel. Inline it, or use a for loop in place of an iterator method."
      exit 1
    }
    print "No vector intrinsic is called."
  }'
