//! The committed header.

use std::path::Path;

const HEADER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/include/broximal.h");

fn generated_header() -> String {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut text = Vec::new();
    cbindgen::Builder::new()
        .with_config(cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap())
        .with_src(root.join("src/ffi/mod.rs"))
        .generate()
        .unwrap()
        .write(&mut text);
    String::from_utf8(text).unwrap()
}

#[test]
fn the_committed_header_is_the_generated_one() {
    let generated = generated_header();
    if std::env::var_os("BROXIMAL_WRITE_HEADER").is_some() {
        std::fs::write(HEADER, &generated).unwrap();
    }
    let committed = std::fs::read_to_string(HEADER).unwrap();
    assert!(
        committed.lines().eq(generated.lines()),
        "the header is out of date: run `make header`"
    );
}

#[test]
fn the_header_compiles_as_c99_and_as_cpp() {
    for (cpp, standard, language) in [(false, "c99", "c"), (true, "c++11", "c++")] {
        let target = env!("BROXIMAL_TARGET");
        let compiler = cc::Build::new()
            .cpp(cpp)
            .std(standard)
            .target(target)
            .host(target)
            .opt_level(0)
            .cargo_metadata(false)
            .get_compiler();
        let mut command = compiler.to_command();
        command.args(["-Wall", "-Wextra", "-Werror", "-pedantic", "-fsyntax-only", "-x", language]);
        let output = command.arg(HEADER).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    }
}
