#!/bin/sh
# Usage: scripts/require.sh TOOL...
# A tool may also be one of the groups below. Installs those that are missing with the system's
# package manager, if that needs no password. Otherwise prints the command to run, and fails.
set -eu

tools_of() {
  case $1 in
    for-tests) echo cmake ninja c++ clang lld llvm gfortran pkg-config valgrind git python ;;
    for-hosts) echo dpkg-source calculix-libraries sundials ;;
    for-dist) echo cmake ninja git llvm aarch64-linux-gnu-gcc x86_64-w64-mingw32-gcc ;;
    for-platforms)
      echo gfortran flang clang lld python qemu-aarch64 wine wine-headers \
        aarch64-linux-gnu-gfortran x86_64-w64-mingw32-gfortran
      ;;
    *) echo "$1" ;;
  esac
}

present() {
  case $1 in
    python) python3 -c 'import ensurepip, venv' ;;
    mpi) command -v mpicc && command -v mpiexec ;;
    sundials) echo '#include <sunlinsol/sunlinsol_klu.h>' | cc -I/usr/include/suitesparse -E - ;;
    flang) command -v "${FLANG:-flang-new-19}" ;;
    calculix-libraries) echo 'int main(){}' | cc -xc - -lspooles -larpack -llapack -lblas -o /dev/null ;;
    lld) command -v ld.lld ;;
    llvm) command -v llvm-dlltool ;;
    wine-headers) test -d /usr/include/wine/wine/msvcrt ;;
    *) command -v "$1" ;;
  esac >/dev/null 2>&1
}

packages_for() {
  case $manager:$1 in
    apt-get:c++) echo g++ ;;
    apt-get:python) echo python3 python3-venv ;;
    apt-get:mpi) echo libopenmpi-dev openmpi-bin ;;
    apt-get:flang) echo flang-19 ;;
    apt-get:dpkg-source) echo dpkg-dev bzip2 ;;
    apt-get:calculix-libraries) echo libspooles-dev libarpack2-dev liblapack-dev ;;
    apt-get:sundials) echo libsundials-dev libsuitesparse-dev ;;
    dnf:sundials | zypper:sundials) echo sundials-devel suitesparse-devel ;;
    apt-get:ninja | dnf:ninja) echo ninja-build ;;
    apt-get:qemu-aarch64) echo qemu-user ;;
    apt-get:wine) echo wine wine64 wine64-preloader ;;
    apt-get:wine-headers) echo libwine-dev ;;
    apt-get:aarch64-linux-gnu-gcc) echo gcc-aarch64-linux-gnu libc6-dev-arm64-cross ;;
    apt-get:aarch64-linux-gnu-gfortran) echo gfortran-aarch64-linux-gnu ;;
    apt-get:x86_64-w64-mingw32-gcc) echo gcc-mingw-w64-x86-64-win32 ;;
    apt-get:x86_64-w64-mingw32-gfortran) echo gfortran-mingw-w64-x86-64-win32 ;;
    dnf:c++ | zypper:c++) echo gcc-c++ ;;
    dnf:gfortran) echo gcc-gfortran ;;
    zypper:gfortran | pacman:gfortran) echo gcc-fortran ;;
    dnf:python | zypper:python) echo python3 ;;
    dnf:mpi | zypper:mpi) echo openmpi-devel ;;
    pacman:c++) echo gcc ;;
    pacman:mpi) echo openmpi ;;
    pacman:pkg-config) echo pkgconf ;;
    *) echo "$1" ;;
  esac
}

missing_among() {
  for name in "$@"; do
    for tool in $(tools_of "$name"); do
      present "$tool" || printf ' %s' "$tool"
    done
  done
}

fail() {
  echo "volterra: $*" >&2
  exit 1
}

missing=$(missing_among "$@")
[ -n "$missing" ] || exit 0

for manager in apt-get dnf zypper pacman none; do
  if present $manager; then break; fi
done
case $manager in
  apt-get) install="apt-get update -qq && apt-get install -qq -y --no-install-recommends" ;;
  dnf | zypper) install="$manager install -y" ;;
  pacman) install="pacman -S --needed --noconfirm" ;;
  none) fail "please install:$missing" ;;
esac
for tool in $missing; do
  install="$install $(packages_for "$tool")"
done

if [ "$(id -u)" = 0 ]; then
  as_root=env
elif sudo -n true 2>/dev/null; then
  as_root="sudo -n env"
else
  fail "missing:$missing. To install, run: sudo sh -c '$install'"
fi
echo "volterra: missing:$missing. Installing with: $install"
$as_root DEBIAN_FRONTEND=noninteractive sh -c "$install"

missing=$(missing_among "$@")
[ -z "$missing" ] || fail "installed, but not on the PATH:$missing"
