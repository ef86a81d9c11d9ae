#!/usr/bin/env bash
# Builds and runs the manual's consumers against a packaged library.
# Usage: package.sh install|fetch|crate SOURCE_DIR BUILD_DIR CARGO_TARGET_DIR
set -euo pipefail
way=$1 source=$2 build=$3 cargo_target=$4
snippets=$build/tests
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# consume CMAKE_SNIPPET ARGUMENT...
consume() {
  mkdir -p consumer
  cp "$snippets/$1" consumer/CMakeLists.txt
  cp "$snippets/readme_c1.c" consumer/main.c
  cmake -S consumer -B consumer/build "${@:2}"
  cmake --build consumer/build
  consumer/build/app
}

# Optimising the kernels again would take minutes, and this also tests a build without that. The
# dependencies are copied as they are built.
prepare_quick_build() {
  mkdir cargo .cargo
  echo 'profile.release.package.broximal.opt-level = 0' >.cargo/config.toml
  cp -a "$cargo_target/release" cargo
  rm cargo/release/libbroximal.*
}

case $way in
install)
  cmake --install "$build" --prefix "$work/first"
  cpack --config "$build/CPackConfig.cmake" -B "$work/pack"
  tar -xf pack/broximal-*.tar.gz
  diff <(cd first && find . | sort) <(cd broximal-* && find . | sort)
  mv first moved
  consume install_cmake1.cmake -DCMAKE_PREFIX_PATH="$work/moved"
  sed -i 's/broximal::broximal/broximal::static/' consumer/CMakeLists.txt
  cmake --build consumer/build
  consumer/build/app
  [[ $(readelf -d consumer/build/app) != *libbroximal* ]]

  library=$(find "$work/moved" -name libbroximal.so.1)
  [[ $(readelf -d "$library") == *'soname: [libbroximal.so.1]'* ]]
  # The exports are the baseline's functions, no more and no fewer.
  diff <(nm -D --defined-only --format=just-symbols "$library" | sort) \
    <(grep '^CALL' "$source/tests/c/abi_baseline.c" | cut -d, -f2 | tr -d ' ' | sort)

  read -ra flags <<<"$(PKG_CONFIG_PATH=${library%/*}/pkgconfig pkg-config --cflags --libs broximal)"
  "${CXX:-c++}" -std=c++17 "$snippets/cpp_cpp1.cpp" "${flags[@]}" -o by_pkg_config
  LD_LIBRARY_PATH=${library%/*} ./by_pkg_config
  ;;
fetch)
  git -C "$source" rev-parse HEAD || exit 77
  prepare_quick_build
  consume install_cmake2.cmake -DBROXIMAL_CARGO_TARGET_DIR="$work/cargo" -DBROXIMAL_URL="file://$source" \
    -DBROXIMAL_TAG="$(git -C "$source" rev-parse HEAD)"
  ;;
crate)
  cargo package --locked --allow-dirty --no-verify --manifest-path "$source/Cargo.toml" --target-dir .
  tar -xf package/broximal-*.crate
  prepare_quick_build
  cargo build --release --locked --no-default-features --manifest-path broximal-*/Cargo.toml \
    --target-dir cargo
  ;;
esac
