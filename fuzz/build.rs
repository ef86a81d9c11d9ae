fn main() {
    println!("cargo::rerun-if-changed=c");
    cc::Build::new().file("c/calls.c").includes(["../include", "../c_examples"]).compile("calls");
}
