# Short cuts. CMakeLists.txt builds and installs the library for other projects.

CFLAGS ?= -O2
STRICT := -Wall -Wextra -Werror
ARCHIVE := target/release/libbroximal.a
LINK := $(ARCHIVE) -lm -lpthread -ldl
TOOLS := target/tools/bin

.PHONY: demo library test tools lint header table1 bench bench-nlopt bench-evaluations clean

demo: target/examples/cauchy_fit
	$<

library:
	cargo build --release --locked

target/examples/%: c_examples/%.c library
	@mkdir -p $(@D)
	$(CC) -std=c99 $(CFLAGS) -Wall -Wextra -Iinclude $< $(LINK) -o $@

test: lint
	cargo test --locked
	cmake -S . -B target/cmake -DBROXIMAL_STRICT=ON -DBROXIMAL_CARGO_TARGET_DIR="$(CURDIR)/target"
	cmake --build target/cmake --parallel 2
	ctest --test-dir target/cmake --output-on-failure --parallel 2 --timeout 600

tools:
	@scripts/install-tools.sh test

lint: tools
	cargo fmt --check
	cargo clippy --locked --all-targets -- -D warnings
	$(TOOLS)/ruff check .
	$(TOOLS)/ruff format --check .
	$(TOOLS)/mypy

header:
	BROXIMAL_WRITE_HEADER=1 cargo test --locked --test suite committed_header

table1: target/examples/table1
	$< $(ROWS)

bench:
	cargo bench --locked

bench-nlopt: library
	@scripts/install-tools.sh nlopt
	$(CC) -std=c99 -O3 $(STRICT) -Iinclude -Ic_examples benches/peers/nlopt.c $(LINK) -lnlopt -o target/bench-nlopt
	target/bench-nlopt

bench-evaluations: bench-%: library
	@scripts/install-tools.sh peers
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 target/peers/bin/python benches/peers/$*.py

clean:
	cargo clean
