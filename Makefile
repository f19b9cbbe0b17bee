PYTHON ?= python3
BIN := .venv/bin
PREFIX ?= $(HOME)/.local
KERNEL_SOURCES := $(shell grep -rlE 'numba|tailwatch\.compiled' app --include='*.py')
NUMERICAL_TESTS := $(wildcard tests/tails/test_*.py) tests/changes tests/joint tests/diagnosis tests/streams tests/faults
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadgroup

.PHONY: run demo test test-all coverage lint bench install kernels lock

run: kernels
	exec $(BIN)/tailwatch serve $(ARGS)

demo: kernels
	exec $(BIN)/tailwatch demo $(ARGS)

test: .venv/test kernels
	$(PYTEST) -m 'not slow' $(ARGS)

test-all: .venv/dev kernels
	$(PYTEST) $(ARGS)

# Both stages as plain Python, which is some hundred times slower, so only on small inputs.
coverage: .venv/dev
	NUMBA_DISABLE_JIT=1 $(BIN)/coverage run -m pytest -q -m uncompiled $(NUMERICAL_TESTS)
	$(BIN)/coverage report

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/dev kernels
	$(BIN)/python -m benchmarks $(ARGS)

install: kernels
	mkdir -p "$(PREFIX)/bin"
	ln -sf "$(CURDIR)/$(BIN)/tailwatch" "$(PREFIX)/bin/tailwatch"
	@echo "Installed $(PREFIX)/bin/tailwatch"

kernels: .venv/kernels

# Pin the newest versions that pyproject.toml allows, from an environment with nothing else in it.
lock:
	set -e; clean=$$(mktemp -d); trap 'rm -rf "$$clean"' EXIT; \
	$(PYTHON) -m venv "$$clean"; \
	"$$clean/bin/pip" install -q --no-compile --upgrade setuptools '.[dev]'; \
	echo '# The versions that Tailwatch is tested with. Written by `make lock`.' > "$$clean/pins"; \
	"$$clean/bin/pip" freeze --all --exclude pip --exclude tailwatch >> "$$clean/pins"; \
	mv "$$clean/pins" constraints.txt

.venv/base: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and "Tailwatch needs Python 3.11 to 3.14: make PYTHON=python3.12 ...")'
	@$(PYTHON) -c 'import platform, sys; sys.exit((sys.platform, platform.machine()) == ("darwin", "x86_64") and "numba has no wheel for Intel Macs. Only the light install works here: pip install ./sender")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@echo "Installing the dependencies into .venv."
	$(BIN)/pip install -q -c constraints.txt -e .
	@touch $@

.venv/test .venv/dev: .venv/%: .venv/base
	$(BIN)/pip install -q -c constraints.txt -e '.[$*]'
	@touch $@

# Kernels of earlier editions would only pile up.
.venv/kernels: .venv/base $(KERNEL_SOURCES)
	@echo "Compiling the kernels, once; this takes a minute or two."
	@find app -name '*.nb[ci]' -delete
	@$(BIN)/python -m tailwatch.offline.warm_up
	@touch $@
