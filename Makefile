# Every target first sets up what it needs, in .venv. Python 3.11+ and Rust must be installed.
PYTHON ?= python3
BIN := .venv/bin
export PIP_QUIET := 1
# Only the modules that the tests load get compiled, and then they must stay compiled.
unexport PYTHONDONTWRITEBYTECODE
export PYO3_PYTHON := $(abspath $(BIN)/python)

SECONDS ?= 60

.PHONY: demo test docs bench fuzz build clippy

demo: build
	$(BIN)/evenfill demo

clippy: .venv/.base
	cargo clippy --locked --all-targets --all-features -- -D warnings

test: .venv/.dev build docs clippy
	cargo fmt --check
	cargo test --locked --lib
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/pytest --numprocesses auto --maxprocesses 4

docs: .venv/.dev build
	$(BIN)/mkdocs build --strict

bench: .venv/.bench build
	$(BIN)/python benches/run.py $(ONLY)

fuzz: .venv/.dev build
	FUZZ_SECONDS=$(SECONDS) FUZZ_SEED=$$(date +%s)000000 cargo test --locked --lib fuzz -- --nocapture
	FUZZ_SECONDS=$(SECONDS) $(BIN)/pytest -s tests/io/test_fuzz.py

build: .venv/.base
	VIRTUAL_ENV=$(abspath .venv) $(BIN)/maturin develop --release --locked --quiet > .venv/build.log

.venv/.base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet "pip>=25.1" "maturin>=1.9,<2"
	touch $@

.venv/.dev: .venv/.base
	$(BIN)/python -m pip install --quiet --no-compile --group dev
	touch $@

.venv/.bench: .venv/.dev
	$(BIN)/python -m pip install --quiet --no-compile --group bench
	touch $@
