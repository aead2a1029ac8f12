# Every target sets up its own environment, from nothing but Python 3.11.
PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin

# The tests start hundreds of processes, which should not each compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test check wheel-check windows-check

# Fit the Atlanta model, and write the report. Run again, it goes on from where it stopped.
demo: .venv/installed
	$(BIN)/calib run atlanta-quick
	$(BIN)/calib export atlanta-quick -o atlanta-quick.nc
	$(BIN)/calib report atlanta-quick -o atlanta-quick.html

test: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

# The long statistical and fault checks.
check: .venv/installed-test
	$(BIN)/pytest -q -s -m slow

# Build the wheel, and use it from a read-only install outside this folder.
wheel-check:
	$(PYTHON) tests/wheel_check.py

# The same wheel on Windows Python, under Wine. Needs wine and micromamba.
windows-check:
	$(PYTHON) tests/windows_check.py

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-test: .venv/installed
	$(BIN)/pip install --quiet --editable ".[test]"
	touch $@
