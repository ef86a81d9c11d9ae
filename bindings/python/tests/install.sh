#!/usr/bin/env bash
# Installs the package outside the checkout from its wheel, its source distribution and both git URLs,
# and runs the README's example with each. `make test-python` builds the wheel and calls this.
set -euo pipefail
source=$(cd "$(dirname "$0")/../../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

python3 -m venv environment
sed -n '/^```python/,/^```$/{/^```/!p;/^```$/q}' "$source/README.md" >example.py
echo 'assert abs(mean - np.diag([4, 9])).max() < 1e-6' >>example.py

try() {
  echo "Installing from $1"
  environment/bin/pip install --quiet --disable-pip-version-check --no-cache-dir "$1"
  environment/bin/python example.py
  environment/bin/pip uninstall --quiet --yes broximal
}

try "$source"/target/python/dist/broximal-*-abi3-*.whl

# Optimising the kernels again for each form of the source would take minutes. So these builds leave
# the library unoptimised, in a copy of what cargo has built. With another Python, it would rebuild PyO3.
tools=$source/target/python/environment/bin
export CARGO_TARGET_DIR=$work/target TMPDIR=$work
mkdir target .cargo
cp -a "$source/target/release" target
echo 'profile.release.package.broximal.opt-level = 0' >.cargo/config.toml

try_source() {
  echo "Building from $1"
  rm -rf wheel
  "$tools/pip" wheel --quiet --disable-pip-version-check --no-cache-dir --no-deps --wheel-dir wheel "$1"
  try wheel/*.whl
}

"$tools/maturin" sdist --out . --manifest-path "$source/bindings/python/Cargo.toml"
try_source ./broximal-*.tar.gz

if commit=$(git -C "$source" rev-parse HEAD); then
  # The wheel came from the root too, so there is no need to build that again.
  environment/bin/pip install --dry-run --disable-pip-version-check "git+file://$source@$commit" |
    grep 'Would install broximal'
  try_source "git+file://$source@$commit#subdirectory=bindings/python"
fi
