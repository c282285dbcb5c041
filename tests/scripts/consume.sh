#!/bin/sh
# Usage: consume.sh WAY BUILD_DIR
# Builds and runs an outside user of the library, in one of the ways that docs/building.md offers.
set -eux
way=$1
build=$2
root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
prefix=$work/prefix
cd "$work"

# Installs, and then moves the prefix.
install() {
  cmake --install "$build" --prefix "$work/first"
  mv "$work/first" "$prefix"
}

build_and_test() {
  source=$1
  tests=$2
  shift 2
  rm -rf user
  cmake -S "$source" -B user -DCMAKE_BUILD_TYPE=Release -DCMAKE_PREFIX_PATH="$prefix" "$@"
  cmake --build user --config Release
  ctest --test-dir user -C Release --output-on-failure --no-tests=error -R "$tests"
}

# A repository with the files as they are now, committed or not.
snapshot() {
  mkdir source
  for part in Cargo.toml Cargo.lock CMakeLists.txt README.md build.rs cbindgen.toml cmake \
    examples_c examples_fortran include src; do
    cp -Rp "$root/$part" source
  done
  commit_all source
}

commit_all() {
  git -C "$1" init --quiet --initial-branch main
  git -C "$1" add --all
  git -C "$1" -c user.name=test -c user.email=test@invalid commit --quiet --message snapshot
}

# The dependencies need not be compiled again, nor the library if the source stays where it is.
copy_cargo_build() {
  mkdir cargo
  cp -Rp "$CARGO_TARGET_DIR/release" cargo
}

# A copy of the source must be compiled anew. That proves the route, and needs no optimisation.
without_optimisation() {
  mkdir -p .cargo
  printf '[profile.release.package.volterra-history]\nopt-level = 0\ncodegen-units = 16\n' >.cargo/config.toml
}

fortran_tests() {
  install
  build_and_test "$root/tests/fortran" . "$@"
  build_and_test "$root/examples_fortran" 'quick|point|body|reaction|nonlinear|variation' "$@"
}

case $way in
  installed)
    install
    # Neither Rust nor a Fortran compiler is needed.
    FC=false build_and_test "$root/tests/consumer" . -DLANGUAGES=C -DSOURCE="$root"
    build_and_test "$root/examples_c" 'quick|system|decay'
    build_and_test "$root/examples_fortran" quick
    PKG_CONFIG_PATH=$(dirname "$(find "$prefix" -name volterra.pc)")
    export PKG_CONFIG_PATH
    lib=$(pkg-config --variable=libdir volterra)
    # shellcheck disable=SC2046
    cc -std=c99 -pedantic -Werror "$root/examples_c/quick_start.c" \
      $(pkg-config --cflags --libs volterra) -Wl,-rpath,"$lib" -o c
    c++ -std=c++11 -pedantic -Wall -Wextra -Werror -x c++ "$root/examples_c/quick_start.c" \
      -I"$prefix/include" -L"$lib" -lvolterra -Wl,-rpath,"$lib" -o cpp
    cc "$root/examples_c/quick_start.c" -I"$prefix/include" "$lib/libvolterra.a" \
      -lpthread -ldl -lm -o static
    gfortran "$prefix/include/volterra.f90" "$root/examples_fortran/quick_start.f90" \
      -L"$lib" -lvolterra -Wl,-rpath,"$lib" -o fortran
    for program in c cpp static fortran; do ./$program | grep 0.601802222; done
    ;;
  archive)
    cpack --config "$build/CPackConfig.cmake" -B "$work"
    mkdir "$prefix"
    tar -xzf volterra-*.tar.gz -C "$prefix" --strip-components 1
    build_and_test "$root/tests/consumer" . "-DLANGUAGES=C;Fortran" -DSOURCE="$root"
    ;;
  integer8) fortran_tests -DCMAKE_Fortran_FLAGS=-fdefault-integer-8 ;;
  flang) fortran_tests -DCMAKE_Fortran_COMPILER="$FLANG" ;;
  subdirectory | fetched)
    snapshot
    copy_cargo_build
    [ "$way" = subdirectory ] || without_optimisation
    build_and_test "$root/tests/consumer" . "-DLANGUAGES=C;Fortran" -DWAY="$way" \
      -DSOURCE="$work/source" -DVOLTERRA_CARGO_TARGET_DIR="$work/cargo"
    test -z "$(git -C source status --porcelain --ignored)"
    ;;
  exported)
    # A host's library links the module, exports itself, and is used in turn.
    install
    for kind in OFF ON; do
      rm -rf host
      cmake -S "$root/tests/consumer/host" -B host -DCMAKE_PREFIX_PATH="$prefix" -DBUILD_SHARED_LIBS=$kind
      cmake --build host
      cmake --install host --prefix "$prefix"
      build_and_test "$root/tests/consumer/host/user" .
    done
    ;;
  linkers)
    copy_cargo_build
    for tools in 'cc gold objcopy' 'cc lld objcopy' 'clang lld llvm-objcopy'; do
      # shellcheck disable=SC2086
      set -- $tools
      export CC="$1" LDFLAGS="-fuse-ld=$2"
      rm -rf library "$prefix"
      cmake -S "$root" -B library -DCMAKE_LINKER="$(command -v "ld.$2")" \
        -DCMAKE_OBJCOPY="$(command -v "$3")" -DVOLTERRA_CARGO_TARGET_DIR="$work/cargo" \
        -DCMAKE_INSTALL_LIBDIR=lib
      cmake --build library
      cmake --install library --prefix "$prefix"
      python3 -B "$root/tests/scripts/interface.py" "$prefix/lib/libvolterra.so" "$prefix/lib/libvolterra.a"
      build_and_test "$root/tests/consumer" . -DLANGUAGES=C -DSOURCE="$root"
      # A second Rust library comes first, with section groups of the same names as ours.
      echo '#[unsafe(no_mangle)] extern "C" fn other() { _ = std::panic::catch_unwind(|| print!("")); }' |
        rustc --edition 2024 --crate-type staticlib -o libother.a -
      $CC "$LDFLAGS" "$root/examples_c/quick_start.c" -I"$prefix/include" -u other libother.a \
        "$prefix/lib/libvolterra.a" -lpthread -ldl -lm -o both
      ./both | grep 0.601802222
    done
    ;;
  staged)
    # As a packager builds: several configurations in one folder, installed under DESTDIR.
    copy_cargo_build
    export CMAKE_GENERATOR='Ninja Multi-Config'
    cmake -S "$root" -B library -DVOLTERRA_CARGO_TARGET_DIR="$work/cargo" \
      -DCMAKE_INSTALL_PREFIX="$work/final"
    for configuration in Debug Release; do
      cmake --build library --config $configuration
      DESTDIR=$work/stage cmake --install library --config $configuration
    done
    test ! -e final
    mv "$work/stage$work/final" "$prefix"
    build_and_test "$root/tests/consumer" . "-DLANGUAGES=C;Fortran" -DSOURCE="$root"
    ;;
  cargo)
    # The crate as it would be published, as a dependency from Git.
    snapshot
    copy_cargo_build
    without_optimisation
    export CARGO_TARGET_DIR="$work/cargo"
    (cd source && cargo package --locked --no-verify)
    mkdir crate
    tar -xzf cargo/package/volterra-history-*.crate -C crate --strip-components 1
    rm crate/Cargo.toml.orig
    commit_all crate
    cargo new --vcs none user
    cp source/Cargo.lock user
    echo "volterra-history = { git = \"file://$work/crate\" }" >>user/Cargo.toml
    # With our profiles, the dependencies are not compiled again.
    sed -n '/^\[profile/,$p' source/Cargo.toml >>user/Cargo.toml
    cp "$root/tests/consumer/quick_start.rs" user/src/main.rs
    (cd user && cargo run --release) | grep 0.601802222
    ;;
  *) exit 2 ;;
esac
