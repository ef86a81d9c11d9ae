# Short cuts. CMakeLists.txt builds and installs the library for other projects.

CFLAGS ?= -O2
STRICT := -Wall -Wextra -Werror
ARCHIVE := target/release/libbroximal.a
SYSTEM_LIBRARIES := -lm -lpthread -ldl
LINK := $(ARCHIVE) $(SYSTEM_LIBRARIES)
TOOLS := target/tools/bin
OCTAVE := octave-cli --no-init-file --no-history --path bindings/matlab
PEER_BENCHES := bench-evaluations bench-curvature bench-centres bench-estimators bench-pipeline \
                bench-nonsmooth bench-network bench-gallery bench-terms bench-pictures bench-plugins \
                bench-specialists bench-constrained bench-matrices
PYTHON := target/python/environment/bin
WHEELS := target/python/dist
# Every build of the optimised library has these options, so that cargo compiles it only once.
RELEASE := --release --locked --no-default-features
CMAKE := cmake -S . -B target/cmake -DBROXIMAL_WERROR=ON -DBROXIMAL_CARGO_TARGET_DIR="$(CURDIR)/target"
CMAKE_BUILD := MAKEFLAGS=--no-print-directory cmake --build target/cmake --parallel 2
CTEST := ctest --test-dir target/cmake --output-on-failure --no-tests=error --parallel 2 --timeout 600
INSTALL_WHEEL := -m pip install --quiet --disable-pip-version-check --force-reinstall --no-deps $(WHEELS)/*.whl
PLATFORMS ?= nehalem aarch64 neon windows wasm
FUZZ_SECONDS ?= 300
FUZZ_TARGET ?= c_calls

.PHONY: demo library mex wheel test test-all test-release test-checked test-c test-avx2 test-tools \
        test-python test-pytest test-pip test-cross tools lint header table1 paper fuzz bench bench-groups \
        bench-nlopt $(PEER_BENCHES) clean

# The demo needs no speed, and an unoptimised library builds in a third of the time.
demo:
	cargo rustc --profile unoptimised --locked --no-default-features --crate-type staticlib
	$(CC) -std=c99 -Wall -Wextra -Iinclude c_examples/cauchy_fit.c target/unoptimised/libbroximal.a \
	  $(SYSTEM_LIBRARIES) -o target/unoptimised/cauchy_fit
	target/unoptimised/cauchy_fit

library:
	cargo build $(RELEASE)

target/examples/%: c_examples/%.c library
	@mkdir -p $(@D)
	$(CC) -std=c99 $(CFLAGS) -Wall -Wextra -Iinclude $< $(LINK) -o $@

mex:
	@scripts/install-tools.sh mex
	$(OCTAVE) --eval broximal_build

wheel:
	@scripts/install-tools.sh python
	rm -rf $(WHEELS)
	PATH="$(CURDIR)/$(PYTHON):$$PATH" MAKEFLAGS= pip wheel --quiet --disable-pip-version-check \
	  --no-build-isolation --no-deps --wheel-dir $(WHEELS) .

# No build keeps every core busy all the time, so several run at once.
test:
	@scripts/install-tools.sh cmake
	$(MAKE) --no-print-directory -j3 test-release test-checked test-c

test-all: test
	@touch target/test-all.start
	$(MAKE) --no-print-directory -j4 test-tools test-python lint test-avx2
	@test target/release/deps/libbroximal.rlib -ot target/test-all.start || \
	  { echo "The library was compiled again: see 'One optimised build' in docs/contributing.md"; false; }

test-release: library
	MAKEFLAGS= cargo test $(RELEASE) --test suite --test allocation

# These builds check for overflow. The second is not optimised, so it runs only what needs the feature
# nalgebra, and the tests of bad input.
test-checked: export CARGO_INCREMENTAL = 0
test-checked:
	MAKEFLAGS= cargo test --locked --lib
	MAKEFLAGS= CARGO_PROFILE_TEST_OPT_LEVEL=0 cargo test --locked --doc
	MAKEFLAGS= CARGO_PROFILE_TEST_OPT_LEVEL=0 cargo test --locked --test suite -- \
	  matrices:: faults:: options:: geometry:: ::bad_ ::a_bad_ _are_refused

test-c: library
	$(CMAKE) -DBROXIMAL_STRICT=OFF
	$(CMAKE_BUILD)
	$(CTEST) --label-exclude tools

test-avx2:
	BROXIMAL_SIMD=avx2 MAKEFLAGS= cargo test $(RELEASE) --quiet --test suite --test allocation

# A packaging test copies what cargo has built, so the wheel must be finished.
test-tools: tools wheel
	$(CMAKE) -DBROXIMAL_STRICT=ON
	$(CMAKE_BUILD)
	$(CTEST) --label-regex tools

test-python: test-pip test-pytest

test-pytest: wheel
	$(PYTHON)/python $(INSTALL_WHEEL)
	OPENBLAS_NUM_THREADS=1 $(PYTHON)/pytest --quiet

test-pip: wheel
	MAKEFLAGS= bindings/python/tests/install.sh

test-cross:
	@scripts/install-tools.sh cross
	for platform in $(PLATFORMS); do tests/cross/run.sh $$platform || exit; done

tools:
	@scripts/install-tools.sh ctest

lint: export CARGO_INCREMENTAL = 0
lint:
	@scripts/install-tools.sh lint
	cargo fmt --all --check
	rustfmt --check --edition 2024 tests/intrinsics/control.rs
	MAKEFLAGS= cargo clippy --locked --workspace --all-targets -- -D warnings
	cd fuzz && cargo fmt --check
	cd fuzz && MAKEFLAGS= CUSTOM_LIBFUZZER_PATH=./libunused.a \
	  cargo clippy --locked --target-dir ../target -- -D warnings
	$(TOOLS)/python scripts/check_imports.py src
	$(CC) -std=c99 $(STRICT) -fsyntax-only -Iinclude -Ic_examples benches/peers/*.c
	$(TOOLS)/mh_style --brief bindings/matlab
	$(TOOLS)/mh_lint --brief bindings/matlab
	$(TOOLS)/ruff check .
	$(TOOLS)/ruff format --check .
	$(TOOLS)/mypy

header:
	BROXIMAL_WRITE_HEADER=1 CARGO_PROFILE_TEST_OPT_LEVEL=0 cargo test --locked --test suite committed_header

table1: target/examples/table1
	$< $(ROWS)

paper: mex
	$(OCTAVE) --path bindings/matlab/paper --eval "reproduce_paper target/paper"

# RUSTC_BOOTSTRAP lets a stable compiler use the address sanitiser. With that, even this lightly
# optimised build takes about eight minutes.
fuzz:
	cargo fuzz --version || cargo install --locked cargo-fuzz
	RUSTC_BOOTSTRAP=1 CARGO_PROFILE_DEV_OPT_LEVEL=1 CARGO_PROFILE_DEV_DEBUG=false \
	  cargo fuzz run --dev --codegen-units 16 --no-trace-compares $(FUZZ_TARGET) -- \
	  -max_total_time=$(FUZZ_SECONDS) -timeout=20

bench:
	cargo bench --locked --no-default-features --bench kernels -- $(PARTS)

bench-groups: library
	$(CC) -std=c99 -O2 $(STRICT) -Iinclude -Ic_examples benches/peers/groups.c $(LINK) -o target/$@
	target/$@

bench-nlopt: library
	@scripts/install-tools.sh nlopt
	$(CC) -std=c99 -O3 $(STRICT) -Iinclude -Ic_examples benches/peers/nlopt.c $(LINK) -lnlopt -o target/bench-nlopt
	target/bench-nlopt

$(PEER_BENCHES): bench-%: wheel
	@scripts/install-tools.sh peers
	target/peers/bin/python $(INSTALL_WHEEL)
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 target/peers/bin/python benches/peers/$*.py $(PARTS)

clean:
	cargo clean
