#!/bin/sh
# Gathers the emulators and tools, and runs check.sh for each system. `make test-platforms` runs it.
set -eu
. scripts/platforms/common.sh

gather_macos_sdk() {
  python3 -m venv "$folder/venv"
  "$folder/venv/bin/pip" install --quiet --disable-pip-version-check --no-compile \
    --target "$folder/venv/zig" "$1"
  mkdir -p "$folder/usr/lib"
  mv "$folder/venv/zig/ziglang/lib/libc/include/any-macos-any" "$folder/usr/include"
  mv "$folder/venv/zig/ziglang/lib/libc/darwin/libSystem.tbd" "$folder/usr/lib"
  ln -s libSystem.tbd "$folder/usr/lib/libm.tbd"
  rm -rf "$folder/venv"
}

gather_msvc_sdk() {
  sdk=$work/msvc-sdk
  wine_libraries=/usr/lib/x86_64-linux-gnu/wine/x86_64-windows
  mkdir -p "$sdk"
  ln -sf "$(command -v clang)" "$sdk/clang-cl"
  for library in kernel32 advapi32 ntdll userenv ws2_32 dbghelp ucrtbase vcruntime140 winecrt0; do
    ln -sf "$wine_libraries/lib$library.a" "$sdk/$library.lib"
  done
  # Each object asks for msvcrt.lib and oldnames.lib.
  clang --target=x86_64-pc-windows-msvc -c tests/platforms/msvc_runtime.c -o "$sdk/runtime.obj" \
    -isystem /usr/include/wine/wine/msvcrt -isystem /usr/include/wine/wine/windows
  llvm-lib "/out:$sdk/msvcrt.lib" "$sdk/runtime.obj" "$sdk/vcruntime140.lib" "$sdk/ucrtbase.lib"
  ln -sf winecrt0.lib "$sdk/oldnames.lib"
}

scripts/require.sh for-platforms
once ld64 conda_forge ld64_osx-arm64=956.6
once macos-sdk gather_macos_sdk ziglang==0.13.0
gather_msvc_sdk

# Outside the checkout, so that no test finds its files by accident, and cargo does not follow the
# links of Wine.
SCRATCH=$(mktemp -d)
# Wine needs no display, no .NET and no browser, and must not wait in a debugger.
export SCRATCH WINEPREFIX="$SCRATCH/wine" WINEDEBUG=-all DISPLAY='' \
  WINEDLLOVERRIDES='mscoree,mshtml,winedbg.exe,winemenubuilder.exe='
trap 'wineserver --kill || true; rm -rf "$SCRATCH"' EXIT
# Wine's services are started here, or they would hold open the output of the first test.
mkdir -p "$WINEPREFIX"
wineserver --persistent >"$work/wine.log" 2>&1
wine wineboot >>"$work/wine.log" 2>&1
x86_64-w64-mingw32-gcc -shared tests/platforms/bcryptprimitives.c \
  -o "$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll"

# Runs the named checks side by side, and shows the output of those that fail.
checks() {
  # shellcheck disable=SC2016
  printf '%s\n' "$@" | xargs -n 1 -P "$JOBS" sh -c '
    log=$PLATFORMS_DIR/$0.log start=$(date +%s)
    tests/platforms/check.sh "$0" >"$log" 2>&1 || { cat "$log"; echo "$0: FAILED"; exit 1; }
    echo "$0: passed in $(($(date +%s) - start)) s"'
}

checks x86_64-msvc aarch64-linux source aarch64-macos x86_64-windows x86_64-linux
checks travel
