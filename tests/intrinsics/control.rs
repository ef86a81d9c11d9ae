//! Code with the fault that `check.sh` looks for, to show that it finds it.

/// This function lacks the instruction set, so the intrinsic cannot be inlined into it.
#[cfg(target_arch = "x86_64")]
#[unsafe(no_mangle)]
pub fn broximal_control(x: &mut std::arch::x86_64::__m256d) {
    if is_x86_feature_detected!("avx") {
        // SAFETY: the processor has AVX.
        *x = unsafe { std::arch::x86_64::_mm256_add_pd(*x, *x) };
    }
}
