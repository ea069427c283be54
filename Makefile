export PATH := $(HOME)/.cargo/bin:$(PATH)

SET ?= benchmarks/all.set
TIMEOUT ?= 10
VENV := .venv/bin

.PHONY: example test lint bench benchexec dist check-install build setup

# A bug 123,703,701 turns deep that one input in 2^32 reaches. Exit status 1 is the verdict FALSE.
example: build
	target/release/backwit benchmarks/meter.c; test $$? = 1

test:
	@scripts/setup.sh --tests
	cargo fetch --locked
	cargo test --locked

lint: setup $(VENV)/ruff
	cargo fmt --check
	cargo clippy --locked --all-targets -- -D warnings
	$(VENV)/ruff check .
	$(VENV)/ruff format --check .
	$(VENV)/mypy

bench: build $(VENV)/ruff
	$(VENV)/python scripts/bench.py --timeout $(TIMEOUT) $(SET)

benchexec: build $(VENV)/ruff
	PATH="$(CURDIR)/$(VENV):$$PATH" benchexec/run-own-tasks.sh

dist: build
	scripts/dist.sh

check-install: setup
	scripts/check-install.sh

build: setup
	cargo build --release --locked

setup:
	@scripts/setup.sh

$(VENV)/ruff: requirements-dev.txt | setup
	python3 -m venv .venv
	$(VENV)/pip install --quiet --requirement $<
	touch $@
