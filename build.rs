//! Tells the kernels how they are being built.

use std::{env, error::Error, fs, path::PathBuf};

fn main() -> Result<(), Box<dyn Error>> {
    // Tests written against earlier releases read the header here.
    println!("cargo::rerun-if-changed=include/broximal.h");
    fs::copy("include/broximal.h", PathBuf::from(env::var("OUT_DIR")?).join("broximal.h"))?;

    // Without optimisation every inlined value keeps its own place on the stack.
    println!("cargo::rustc-check-cfg=cfg(unoptimised)");
    if env::var("OPT_LEVEL")? == "0" {
        println!("cargo::rustc-cfg=unoptimised");
    }

    // Each instruction set adds over a minute to the build of the tests.
    println!("cargo::rustc-check-cfg=cfg(without_avx512)");
    #[cfg(target_arch = "x86_64")]
    if env::var("PROFILE")? == "debug" && !is_x86_feature_detected!("avx512f") {
        println!("cargo::rustc-cfg=without_avx512");
    }

    // The tests compile C hosts for the same target.
    println!("cargo::rustc-env=BROXIMAL_TARGET={}", env::var("TARGET")?);
    Ok(())
}
