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
                bench-specialists
PYTHON := target/python/environment/bin
PYTHON_BUILD = $(CURDIR)/target/python
INSTALL_WHEEL = -m pip install --quiet --disable-pip-version-check --force-reinstall --no-deps \
                "$(PYTHON_BUILD)"/dist/*.whl
PLATFORMS ?= nehalem aarch64 neon windows wasm
FUZZ_SECONDS ?= 300
FUZZ_TARGET ?= c_calls

.PHONY: demo library mex wheel test test-rust test-c test-python test-cross tools lint header table1 \
        paper fuzz bench bench-groups bench-nlopt $(PEER_BENCHES) clean

# The demo needs no speed, and an unoptimised library builds in a third of the time.
demo:
	cargo rustc --profile unoptimised --locked --no-default-features --crate-type staticlib
	$(CC) -std=c99 -Wall -Wextra -Iinclude c_examples/cauchy_fit.c target/unoptimised/libbroximal.a \
	  $(SYSTEM_LIBRARIES) -o target/unoptimised/cauchy_fit
	target/unoptimised/cauchy_fit

library:
	cargo build --release --locked --no-default-features

target/examples/%: c_examples/%.c library
	@mkdir -p $(@D)
	$(CC) -std=c99 $(CFLAGS) -Wall -Wextra -Iinclude $< $(LINK) -o $@

mex:
	@scripts/install-tools.sh mex
	$(OCTAVE) --eval broximal_build

# The same build as `pip install .`, but it keeps what cargo has compiled.
wheel:
	@scripts/install-tools.sh python
	rm -rf "$(PYTHON_BUILD)/dist"
	PATH="$(CURDIR)/$(PYTHON):$$PATH" CARGO_TARGET_DIR="$(PYTHON_BUILD)" MAKEFLAGS= \
	  pip wheel --quiet --disable-pip-version-check --no-build-isolation --no-deps \
	  --wheel-dir "$(PYTHON_BUILD)/dist" .

# Each build keeps about one core busy, so two run at a time. ctest packages the crate, which must
# not overlap with cargo test.
test: tools
	$(MAKE) --no-print-directory -j2 test-rust library test-python
	$(MAKE) --no-print-directory test-c

test-c: library
	cmake -S . -B target/cmake -DBROXIMAL_STRICT=ON -DBROXIMAL_CARGO_TARGET_DIR="$(CURDIR)/target"
	MAKEFLAGS=--no-print-directory cmake --build target/cmake --parallel 2
	ctest --test-dir target/cmake --output-on-failure --parallel 2 --timeout 600

test-rust:
	$(MAKE) --no-print-directory lint
	MAKEFLAGS= cargo test --locked

# The Rust and C tests run the wide kernels. Compiling those again for this wheel would take minutes.
test-python: PYTHON_BUILD = $(CURDIR)/target/python/portable
test-python: export BROXIMAL_PORTABLE_BUILD = 1
test-python: export CARGO_PROFILE_RELEASE_OPT_LEVEL = 2
test-python: export CARGO_PROFILE_RELEASE_LTO = off
test-python: wheel
	$(PYTHON)/python $(INSTALL_WHEEL)
	OPENBLAS_NUM_THREADS=1 $(PYTHON)/pytest --quiet
	MAKEFLAGS= bindings/python/tests/install.sh

test-cross:
	@scripts/install-tools.sh cross
	for platform in $(PLATFORMS); do tests/cross/run.sh $$platform || exit; done

tools:
	@scripts/install-tools.sh test

lint: tools
	cargo fmt --check
	cargo clippy --locked --all-targets -- -D warnings
	cd fuzz && cargo fmt --check
	cd fuzz && CUSTOM_LIBFUZZER_PATH=./libunused.a cargo clippy --locked --target-dir ../target -- -D warnings
	cd bindings/python && cargo fmt --check
	cd bindings/python && cargo clippy --locked --target-dir ../../target -- -D warnings
	$(CC) -std=c99 $(STRICT) -fsyntax-only -Iinclude -Ic_examples benches/peers/*.c
	$(TOOLS)/mh_style --brief bindings/matlab
	$(TOOLS)/mh_lint --brief bindings/matlab
	$(TOOLS)/ruff check .
	$(TOOLS)/ruff format --check .
	$(TOOLS)/mypy

header:
	BROXIMAL_WRITE_HEADER=1 cargo test --locked --test suite committed_header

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
	cargo bench --locked --bench solver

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
