#!/usr/bin/env bash
# Installs what a make target lacks, saying so first.
# Usage: install-tools.sh cmake|lint|ctest|python|cross|rust-source|mex|nlopt|peers
set -euo pipefail
cd "$(dirname "$0")/.."

missing=()

# need PACKAGE COMMAND...: notes the Debian package unless the command succeeds.
need() {
  local package=$1
  shift
  "$@" >/dev/null 2>&1 || missing+=("$package")
}

has_header() {
  echo "#include <$1>" | "${CC:-cc}" -E -
}

need_octave() {
  need octave octave-cli --version
  need octave-dev mkoctfile --print OCTINCLUDEDIR
}

as_root() {
  if ((EUID == 0)); then "$@"; else sudo -n "$@"; fi
}

# dependency PACKAGE PREFIX: the package with that prefix that it depends on.
dependency() {
  apt-cache depends "$1" | sed -n "s/^ *Depends: \($2.*\)/\1/p"
}

install_missing() {
  ((${#missing[@]})) || return 0
  echo "Installing the missing Debian packages: ${missing[*]}"
  # Several make targets may install at once, but apt serves only one.
  mkdir -p target
  if ! { flock 9 && as_root apt-get update -qq &&
    as_root env DEBIAN_FRONTEND=noninteractive \
      apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null; } 9>target/apt.lock; then
    echo "Could not install them. Install these packages and try again: ${missing[*]}" >&2
    exit 1
  fi
}

# python_environment FOLDER REQUIREMENTS
python_environment() {
  cmp -s "$2" "$1/requirements.txt" && return 0
  echo "Installing the Python packages of $2 into $1"
  python3 -m venv "$1"
  "$1/bin/pip" install --quiet --no-compile --disable-pip-version-check -r "$2"
  cp "$2" "$1/requirements.txt"
}

case ${1:-} in
cmake)
  need cmake cmake --version
  install_missing
  ;;
lint)
  need python3-venv python3 -c 'import ensurepip'
  need libnlopt-dev has_header nlopt.h
  install_missing
  if ! { cargo fmt --version && cargo clippy --version; } >/dev/null 2>&1; then
    echo "Installing the Rust components rustfmt and clippy"
    rustup component add rustfmt clippy
  fi
  python_environment target/tools scripts/requirements.txt
  ;;
ctest)
  need cmake cmake --version
  need valgrind valgrind --version
  need libeigen3-dev pkg-config --exists eigen3
  need pkg-config pkg-config --version
  need git git --version
  need mpich command -v mpiexec.mpich
  need libmpich-dev command -v mpicc.mpich
  need_octave
  # Octave draws the paper's figures with these.
  need gnuplot-nox gnuplot --version
  need ghostscript gs --version
  need fonts-freefont-otf test -d /usr/share/fonts/opentype/freefont
  install_missing
  ;;
python)
  need python3-venv python3 -c 'import ensurepip'
  install_missing
  python_environment target/python/environment bindings/python/tests/requirements.txt
  ;;
cross)
  need build-essential "${CXX:-c++}" --version
  need cmake cmake --version
  need g++-aarch64-linux-gnu aarch64-linux-gnu-g++ --version
  need libc6-dev-arm64-cross test -e /usr/aarch64-linux-gnu/lib/libc.so
  need qemu-user qemu-aarch64 --version
  need g++-mingw-w64-x86-64-posix x86_64-w64-mingw32-g++-posix --version
  need wine wine --version
  need wine64 test -x /usr/lib/wine/wine64
  need nodejs node --version
  need python3-venv python3 -c 'import ensurepip'
  install_missing
  python_environment target/cross/zig tests/cross/requirements.txt
  ;;
rust-source)
  # Debian's compiler comes with the standard library's source, from which cargo builds any target.
  # It is unpacked, because installing it would remove Debian's own rustc and rustup.
  folder=target/cross/rust
  [[ -e $folder/complete ]] && exit 0
  as_root apt-get update -qq
  runtime=$(dependency libstd-rust-web-dev libstd-rust-web-)
  llvm=$(dependency "$runtime" libllvm)
  need "$llvm" dpkg -s "$llvm"
  install_missing
  echo "Unpacking Debian's Rust compiler into $folder"
  mkdir -p "$folder"
  cd "$folder"
  apt-get download -qq rustc-web libstd-rust-web-dev "$runtime" rust-web-src
  for package in *.deb; do dpkg -x "$package" . && rm "$package"; done
  touch complete
  ;;
mex)
  need_octave
  install_missing
  ;;
nlopt)
  need libnlopt-dev has_header nlopt.h
  install_missing
  ;;
peers)
  need python3-venv python3 -c 'import ensurepip'
  need liblapacke-dev test -e /usr/include/lapacke.h
  install_missing
  python_environment target/peers benches/peers/requirements.txt
  ;;
*)
  echo "Usage: $0 cmake|lint|ctest|python|cross|rust-source|mex|nlopt|peers" >&2
  exit 2
  ;;
esac
