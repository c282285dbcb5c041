#!/bin/sh
# Writes the source archive and the prefixes to dist/. `make dist` runs it.
set -eu
. scripts/platforms/common.sh

rust=1.94.0

# conda-forge has no standard library for MinGW, so it is built from its source.
install_rust() {
  conda_forge --no-deps "$@"
  target=x86_64-pc-windows-gnu
  mkdir -p "$folder/empty" "$folder/lib/rustlib/$target/lib"
  (
    cd "$folder/empty"
    printf '[package]\nname = "empty"\nedition = "2024"\n[lib]\npath = "lib.rs"\n[workspace]\n' >Cargo.toml
    touch lib.rs
    with_cross_rust env RUSTC_BOOTSTRAP=1 cargo build --release -Zbuild-std --target $target \
      --target-dir target
    rm target/$target/release/deps/libempty*
    cp target/$target/release/deps/lib* "$folder/lib/rustlib/$target/lib"
  )
  rm -rf "$folder/empty"
}

source_files() {
  if [ ! -e .git ] || ! git ls-files -z; then
    find . \( -path ./build -o -path ./target -o -path ./dist -o -path ./vendor \) -prune \
      -o -type f -print0
  fi
}

pack_source() {
  name=volterra-$version-source
  rm -rf "${work:?}/$name"
  mkdir -p "$work/$name/.cargo"
  source_files | xargs -0 cp -p --parents --target-directory "$work/$name"
  cargo vendor --locked --quiet "$work/$name/vendor"
  printf '[source.crates-io]\nreplace-with = "vendored"\n\n[source.vendored]\ndirectory = "vendor"\n' \
    >"$work/$name/.cargo/config.toml"
  tar -czf "dist/$name.tar.gz" --owner 0 --group 0 -C "$work" "$name"
  rm -rf "${work:?}/$name"
}

pack_prefix() {
  name=volterra-$version-$1
  mv "$work/$1/prefix" "$work/$1/$name"
  case $1 in
    *windows) cmake -E chdir "$work/$1" cmake -E tar cf "$PWD/dist/$name.zip" --format=zip "$name" ;;
    *) tar -czf "dist/$name.tar.gz" --owner 0 --group 0 -C "$work/$1" "$name" ;;
  esac
  rm -rf "${work:?}/$1/$name"
}

scripts/require.sh for-dist
once sysroots conda_forge --no-deps sysroot_linux-64=2.17 sysroot_linux-aarch64=2.17 libgcc=16.2.0
once rust install_rust rust=$rust rust-src=$rust rust-std-x86_64-unknown-linux-gnu=$rust \
  rust-std-aarch64-unknown-linux-gnu=$rust rust-std-x86_64-pc-windows-msvc=$rust \
  rust-std-aarch64-apple-darwin=$rust

rm -rf dist
mkdir dist
pack_source

# Most of a library is compiled on one core, so two are built at once.
with_cross_rust build_prefix aarch64-linux &
aarch64=$!
trap wait EXIT
with_cross_rust build_prefix x86_64-windows
wait $aarch64

pack_prefix aarch64-linux
llvm-dlltool -m i386:x86-64 -D volterra.dll -d "$work/x86_64-windows/library/volterra.def" \
  -l "$work/x86_64-windows/prefix/lib/volterra.lib"
pack_prefix x86_64-windows

# Rust's code asks for no newer glibc than 2.17, so the everyday build only needs another link.
build_prefix x86_64-linux -DVOLTERRA_CARGO_TARGET_DIR="$CARGO_TARGET_DIR"
pack_prefix x86_64-linux
ls -l dist
