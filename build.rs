//! Tells the kernels how they are being built.

use std::{env, error::Error};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=build.rs");

    // Without optimisation every inlined value keeps its own place on the stack.
    println!("cargo::rustc-check-cfg=cfg(unoptimised)");
    if env::var("OPT_LEVEL")? == "0" {
        println!("cargo::rustc-cfg=unoptimised");
    }

    // Each instruction set adds a minute to a build. A debug build runs only the best.
    println!("cargo::rustc-check-cfg=cfg(without_avx2, without_avx512)");
    #[cfg(target_arch = "x86_64")]
    if env::var("PROFILE")? == "debug" {
        println!("cargo::rerun-if-env-changed=BROXIMAL_SIMD");
        let is_capped = env::var("BROXIMAL_SIMD").is_ok_and(|set| set.eq_ignore_ascii_case("avx2"));
        let has_avx512 = is_x86_feature_detected!("avx512f") && !is_capped;
        println!("cargo::rustc-cfg=without_{}", if has_avx512 { "avx2" } else { "avx512" });
    }

    // The tests compile C hosts for the same target.
    println!("cargo::rustc-env=BROXIMAL_TARGET={}", env::var("TARGET")?);
    // Released tests read the header from `OUT_DIR`, which the library itself does not use.
    println!("cargo::rustc-env=OUT_DIR={}/include", env::var("CARGO_MANIFEST_DIR")?);
    Ok(())
}
