//! The committed header is the one that cbindgen makes from the source.

#[test]
fn the_header_is_current() {
    let generated = include_str!(concat!(env!("OUT_DIR"), "/volterra.h"));
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/include/volterra.h");
    if std::env::var_os("VOLTERRA_WRITE_HEADER").is_some() {
        std::fs::write(path, generated).unwrap();
    }
    assert!(
        std::fs::read_to_string(path).is_ok_and(|committed| committed == generated),
        "include/volterra.h is stale; run `VOLTERRA_WRITE_HEADER=1 cargo test --test header`"
    );
}
