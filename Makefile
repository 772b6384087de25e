PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
DEV_INSTALLED := .venv/.dev-installed
FLOORS := .venv-floors
TESTS ?= -n 2 --dist loadfile

.PHONY: demo test lint bench accuracy soak floors

demo: $(INSTALLED)
	$(BIN)/hydrofix-sim demo

# With two workers, more threads for linear algebra only spin.
test: $(DEV_INSTALLED)
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -m "not long" $(TESTS)

lint: $(DEV_INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# These two settings slow numpy on some machines, which would flatter every ratio.
bench: $(DEV_INSTALLED)
	env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE $(BIN)/python -m tests.benchmarks.bench

accuracy: $(DEV_INSTALLED)
	$(BIN)/pytest -m long
	$(BIN)/python -m tests.benchmarks.accuracy

soak: $(DEV_INSTALLED)
	$(BIN)/python -m tests.benchmarks.soak

# The tests, on the oldest versions that pyproject.toml admits.
floors: $(FLOORS)/.installed
	NUMBA_CACHE_DIR=$(CURDIR)/$(FLOORS)/kernels OPENBLAS_NUM_THREADS=1 $(FLOORS)/bin/pytest -m "not long" $(TESTS)

$(FLOORS)/.installed: pyproject.toml
	$(PYTHON) -m venv $(FLOORS)
	$(FLOORS)/bin/python tests/floors.py > $(FLOORS)/floors.txt
	$(FLOORS)/bin/pip install --quiet --constraint $(FLOORS)/floors.txt --editable ".[dev]"
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(INSTALLED): pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(DEV_INSTALLED): pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@ $(INSTALLED)
