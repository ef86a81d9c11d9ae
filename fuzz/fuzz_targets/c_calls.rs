//! Sequences of calls of the C interface, which `c/calls.c` makes from the bytes.

#![no_main]

use broximal as _;

unsafe extern "C" {
    fn perform_calls(bytes: *const u8, len: usize);
}

// SAFETY: the function only reads that many bytes.
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| unsafe { perform_calls(bytes.as_ptr(), bytes.len()) });
