//! The committed header.

use std::path::Path;

#[test]
fn the_committed_header_is_the_generated_one() {
    let generated = include_str!(concat!(env!("OUT_DIR"), "/broximal.h"));
    let committed = Path::new(env!("CARGO_MANIFEST_DIR")).join("include/broximal.h");
    if std::env::var_os("BROXIMAL_WRITE_HEADER").is_some() {
        std::fs::write(&committed, generated).unwrap();
    }
    let committed = std::fs::read_to_string(committed).unwrap();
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
        let output = command.arg(concat!(env!("OUT_DIR"), "/broximal.h")).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    }
}
