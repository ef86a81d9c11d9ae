#!/usr/bin/env bash
# Installs what a make target lacks, saying so first. Usage: install-tools.sh test|mex|nlopt|peers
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

install_missing() {
  ((${#missing[@]})) || return 0
  local as_root=()
  ((EUID == 0)) || as_root=(sudo -n)
  echo "Installing the missing Debian packages: ${missing[*]}"
  if ! { "${as_root[@]}" apt-get update -qq &&
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
      apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null; }; then
    echo "Could not install them. Install these packages and try again: ${missing[*]}" >&2
    exit 1
  fi
}

# python_environment FOLDER REQUIREMENTS
python_environment() {
  cmp -s "$2" "$1/requirements.txt" && return 0
  echo "Installing the Python packages of $2 into $1"
  python3 -m venv "$1"
  "$1/bin/pip" install --quiet --disable-pip-version-check -r "$2"
  cp "$2" "$1/requirements.txt"
}

case ${1:-} in
test)
  need build-essential "${CXX:-c++}" --version
  need cmake cmake --version
  need valgrind valgrind --version
  need python3-venv python3 -c 'import ensurepip'
  need libnlopt-dev has_header nlopt.h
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
  if ! { cargo fmt --version && cargo clippy --version; } >/dev/null 2>&1; then
    echo "Installing the Rust components rustfmt and clippy"
    rustup component add rustfmt clippy
  fi
  python_environment target/tools scripts/requirements.txt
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
  install_missing
  python_environment target/peers benches/peers/requirements.txt
  ;;
*)
  echo "Usage: $0 test|mex|nlopt|peers" >&2
  exit 2
  ;;
esac
