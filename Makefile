# Every target sets up what it needs in .venv. To choose a Python: make PYTHON=python3.12 test
PYTHON ?= python3
BIN := .venv/bin
# Containers often set this. Each process that a test starts would then compile its imports anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-long lint

demo: .venv/runtime.installed
	$(BIN)/forecast demo --out out/demo

test: .venv/dev.installed
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder -m "not long"

test-long: .venv/dev.installed
	$(BIN)/pytest -m long

lint: .venv/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12 $(MAKECMDGOALS)")'
	$(PYTHON) -m venv .venv

.venv/runtime.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[excel]"
	@touch $@

# Most modules of these packages are never imported, so compiling them all is time lost.
.venv/dev.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable ".[dev]"
	@touch $@
