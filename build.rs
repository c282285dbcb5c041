//! Writes the C header to `OUT_DIR`. A test compares it with the committed `include/volterra.h`.

use std::path::Path;

fn main() {
    println!("cargo::rerun-if-changed=src/ffi");
    println!("cargo::rerun-if-changed=cbindgen.toml");
    let config = cbindgen::Config::from_file("cbindgen.toml").expect("cbindgen.toml is valid");
    let builder = cbindgen::Builder::new().with_config(config).with_src("src/ffi/mod.rs");
    let out_dir = std::env::var_os("OUT_DIR").expect("cargo sets OUT_DIR");
    builder
        .generate()
        .expect("src/ffi parses")
        .write_to_file(Path::new(&out_dir).join("volterra.h"));
}
