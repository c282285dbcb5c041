#!/bin/sh
# Usage: check.sh NAME
# One check of run.sh, on the archives in dist/.
set -eux
. scripts/platforms/common.sh
name=$1
root=$PWD
here=$SCRATCH/$name
mkdir -p "$here"

# Usage: unpack KIND. Sets $unpacked.
unpack() {
  cmake -E chdir "$here" cmake -E tar xf "$root/dist/volterra-$version-$1".*
  unpacked=$here/volterra-$version-$1
}

# Usage: configure PROJECT PREFIX LANGUAGES. Sets $built.
configure() {
  built=$here/$1
  rm -rf "$built"
  cmake -S "tests/$1" -B "$built" -G Ninja -DCMAKE_BUILD_TYPE=Release -DCMAKE_PREFIX_PATH="$2" \
    -DCMAKE_TOOLCHAIN_FILE="$toolchains/$name.cmake" -DLANGUAGES="$3" -DSOURCE="$root"
}

compile() {
  cmake --build "$built" --parallel 1 "$@"
}

run_tests() {
  ctest --test-dir "$built" --output-on-failure --no-tests=error --timeout 900 "$@"
}

# Usage: test_prefix PREFIX LANGUAGES. Runs the quick start with each library, and then all tests.
test_prefix() {
  for project in consumer platforms; do
    configure $project "$@"
    compile
    run_tests
  done
}

# The newest version of glibc that the shared library asks for is 2.17 or older.
check_glibc() {
  newest=$(llvm-readelf --version-info "$unpacked/lib/libvolterra.so" | grep -o 'GLIBC_[0-9.]*' |
    sort -V | tail -n 1)
  [ -n "$newest" ] && [ "$(printf '%s\n' "$newest" GLIBC_2.17 | sort -V | tail -n 1)" = GLIBC_2.17 ]
}

# A library's list of names, on the standard input, is that of the header.
check_exports() {
  grep -o '^[a-z].*[ *]vol_[a-z0-9_]*(' include/volterra.h | grep -v ^typedef |
    sed 's/.*[ *]\(vol_[a-z0-9_]*\)(/\1/' | sort >"$here/exports"
  sort | diff - "$here/exports"
}

# Flang can compile for a system, but has no run-time library to link with there.
compile_module() {
  cmake -E chdir "$here" "$FLANG" --target="$1" "$2" "$root/include/volterra.f90"
}

# For the builds that prove the route and not the numbers, which would take twice as long.
without_optimisation() {
  export CARGO_PROFILE_RELEASE_OPT_LEVEL=0
}

# Usage: build_after SYSTEM. Builds this check's prefix, with the build scripts and macros that were
# compiled for an archive.
build_after() {
  without_optimisation
  with_cross_rust build_prefix "$name" -DVOLTERRA_CARGO_TARGET_DIR="$work/$1/library/cargo"
}

case $name in
  source)
    unpack source
    without_optimisation
    # With an empty home and no network, cargo has only the crates of the archive. A configured
    # target moves its output.
    export CARGO_BUILD_TARGET=x86_64-unknown-linux-gnu
    with_cross_rust env -u MAKEFLAGS -u CARGO_TARGET_DIR CARGO_HOME="$here/home" \
      CARGO_NET_OFFLINE=true make -C "$unpacked" install PREFIX="$here/prefix"
    name=x86_64-linux
    configure consumer "$here/prefix" 'C;Fortran'
    compile
    run_tests
    ;;
  x86_64-linux)
    unpack "$name"
    check_glibc
    configure consumer "$unpacked" 'C;Fortran'
    compile
    run_tests
    configure platforms "$unpacked" C
    compile --target travel
    # Both libraries, linked against glibc 2.17 and run by its loader.
    old=$work/sysroots/x86_64-conda-linux-gnu/sysroot
    for library in libvolterra.so libvolterra.a; do
      cc --sysroot="$old" -B"$old/usr/lib64" -L"$old/usr/lib64" -L"$work/sysroots/lib" \
        -Wl,-rpath-link,"$old/lib64" -shared-libgcc -I"$unpacked/include" examples_c/quick_start.c \
        "$unpacked/lib/$library" -lpthread -ldl -lm -o "$here/old"
      "$old/lib64/ld-linux-x86-64.so.2" --library-path "$old/lib64:$work/sysroots/lib:$unpacked/lib" \
        "$here/old" | grep 0.601802222
    done
    ;;
  aarch64-linux)
    unpack "$name"
    check_glibc
    llvm-nm --defined-only --extern-only -j "$unpacked/lib/libvolterra.a" | grep -v -e : -e '^$' |
      check_exports
    test_prefix "$unpacked" 'C;Fortran'
    ;;
  x86_64-windows)
    unpack "$name"
    llvm-readobj --coff-exports "$unpacked/bin/volterra.dll" | sed -n 's/ *Name: //p' | check_exports
    runtime=$(dirname "$(x86_64-w64-mingw32-gfortran -print-file-name=libgfortran-5.dll)")
    export WINEPATH="$unpacked/bin;$runtime;/usr/x86_64-w64-mingw32/lib"
    test_prefix "$unpacked" 'C;Fortran'
    ;;
  x86_64-msvc)
    # The DLL of the archive serves this ABI too, and needs no other from MinGW.
    unpack x86_64-windows
    configure consumer "$unpacked" C
    compile --target shared
    WINEPATH=$unpacked/bin run_tests -R '^shared$'
    build_after x86_64-windows
    export WINEPATH="$work/$name/prefix/bin"
    test_prefix "$work/$name/prefix" C
    # Flang 19 cannot generate the call of a complex function through a pointer for this ABI.
    compile_module x86_64-pc-windows-msvc -fsyntax-only
    ;;
  aarch64-macos)
    build_after aarch64-linux
    for library in libvolterra.dylib libvolterra.a; do
      llvm-nm --defined-only --extern-only -j "$work/$name/prefix/lib/$library" |
        grep -v -e : -e '^$' -e _rust_eh_personality | cut -c 2- | check_exports
    done
    for project in consumer platforms; do
      configure $project "$work/$name/prefix" C
      compile
    done
    compile_module arm64-apple-macos11 -c
    ;;
  travel)
    cd "$here"
    on() {
      system=$1
      shift
      program=$SCRATCH/$system/platforms/travel
      case $system in
        x86_64-linux) "$program" "$@" ;;
        aarch64-linux) qemu-aarch64 -cpu neoverse-n1 -L /usr/aarch64-linux-gnu "$program" "$@" ;;
        x86_64-windows) WINEPATH=$SCRATCH/$system/volterra-$version-$system/bin wine "$program.exe" "$@" ;;
        x86_64-msvc) WINEPATH=$work/$system/prefix/bin wine "$program.exe" "$@" ;;
      esac
    }
    systems='x86_64-linux aarch64-linux x86_64-windows x86_64-msvc'
    for each in $systems; do on "$each" write "$each.bin"; done
    for each in $systems; do on "$each" read ./*.bin; done
    ;;
  *) exit 2 ;;
esac
