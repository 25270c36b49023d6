BUILD_PACKAGES := build-essential pkg-config coinor-libipopt-dev libopenblas-dev \
	coinor-libcbc-dev libsqlite3-dev
TEST_PACKAGES := python3-venv
TARGET := $(or $(CARGO_TARGET_DIR),target)
ROPF := $(TARGET)/release/ropf
BENCH_VENV := $(TARGET)/bench-venv

.PHONY: build demo install test test-cases lint bench conformance bench-venv packages test-packages

build: packages
	cargo build --release --locked

demo: build
	$(ROPF) solve examples/valley.m --json $(TARGET)/valley.json --report $(TARGET)/valley.html
	@echo
	$(ROPF) verify examples/valley.m $(TARGET)/valley.json

install: packages
	cargo install --path . --locked --target-dir $(TARGET)

test: test-packages
	cargo test --locked

# The tests on reference networks, which are not in this repository: make test-cases ROPF_CASES=DIR
test-cases: test-packages
	@test -d "$(ROPF_CASES)" || { echo "set ROPF_CASES to the folder of reference cases" >&2; exit 2; }
	ROPF_CASES="$(abspath $(ROPF_CASES))" cargo test --locked -- --ignored

lint: packages
	cargo fmt --all --check
	cargo clippy --all-targets --locked -- -D warnings

# One benchmark of benches/README.md: make bench ARGS="paper --cases 118"
bench: build bench-venv
	ROPF="$${ROPF:-$(ROPF)}" $(BENCH_VENV)/bin/python -m benches.solver $(ARGS)

# A comparison with MATPOWER, of benches/README.md: make conformance ARGS=tables
conformance: build bench-venv
	ROPF="$${ROPF:-$(ROPF)}" $(BENCH_VENV)/bin/python -m benches.conformance $(ARGS)

bench-venv: $(BENCH_VENV)/installed

$(BENCH_VENV)/installed: benches/requirements.txt
	@scripts/install-packages python3-venv octave time
	python3 -m venv $(BENCH_VENV)
	$(BENCH_VENV)/bin/pip install --quiet --requirement $<
	touch $@

packages:
	@command -v cargo >/dev/null || { echo "ropf needs Rust 1.95 or later: see https://rustup.rs" >&2; exit 1; }
	@scripts/install-packages $(BUILD_PACKAGES)

test-packages: packages
	@scripts/install-packages $(TEST_PACKAGES)
