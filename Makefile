PYTHON ?= python3
BIN := .venv/bin

# Containers often set this, and then every notebook and subprocess compiles its imports anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: book pdf lab figure setup test test-numerics test-released test-thorough check lint benchmark lock

# Reading

book: .venv/.book
	$(BIN)/qmcrate build

pdf: .venv/.book
	$(BIN)/qmcrate pdf

lab: .venv/.lab
	$(BIN)/jupyter lab notebooks $(LAB_OPTIONS)

check: .venv/.book
	$(BIN)/qmcrate check

# Installing. Each target installs only what it needs, in the versions of requirements.lock.

# uv is ten times as fast as pip. But it does not read pip's settings, so pip takes over if it fails.
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
install = { { [ -x $(BIN)/uv ] || $(PIP) install --constraint requirements.lock uv; } \
	&& $(BIN)/uv pip install --quiet --python $(BIN)/python --constraint requirements.lock $(1); } \
	|| $(PIP) install --constraint requirements.lock $(1)

# The venv's own way to get pip takes three seconds, so it is only the fallback.
.venv/.created:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("qmcrate needs Python 3.11 or newer. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv --without-pip .venv
	@$(PYTHON) -m pip --python $(BIN)/python --quiet --disable-pip-version-check install --no-compile \
		--constraint requirements.lock pip uv 2>/dev/null || $(PYTHON) -m venv .venv
	@touch $@

# A reader has no further use for uv, which takes 40 MB.
.venv/.book: requirements.lock pyproject.toml | .venv/.created
	@echo "Installing what the book needs into .venv"
	@$(call install,--editable .)
	@[ -e .venv/.installed ] || [ ! -x $(BIN)/uv ] || $(BIN)/uv pip uninstall --quiet --python $(BIN)/python uv
	@touch $@

.venv/.lab: requirements.lock pyproject.toml | .venv/.created
	@echo "Installing JupyterLab and what the book needs into .venv"
	@$(call install,--editable ".[lab]")
	@touch .venv/.book $@

# The tests import nearly everything, in many processes at once, so it pays to compile it first.
.venv/.installed: requirements.lock pyproject.toml | .venv/.created
	@echo "Installing everything into .venv, with JupyterLab, Dask and the tools for the tests"
	@export UV_COMPILE_BYTECODE=1; $(call install,--requirement requirements.lock --editable .)
	@touch .venv/.book .venv/.lab $@

setup: .venv/.installed

# Developing

# Many tests wait for a subprocess, so three workers keep two cores busy.
test: setup
	$(MAKE) --no-print-directory -j2 lint check
	CI=true $(BIN)/qmcrate build
	$(BIN)/pytest -n 3 --dist worksteal

test-numerics: setup
	$(BIN)/pytest -n auto --dist worksteal \
		$(addprefix tests/,base points integrands evaluation proposals estimates rates exact automatic)

test-released: setup
	$(BIN)/pytest -n 2 -m thorough tests/released

test-thorough: setup
	$(BIN)/pytest -n 2 --dist worksteal -m thorough

lint: setup
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

figure: .venv/.book
	$(BIN)/python -m qmcrate.book.display.error_sliders docs/rate.png

benchmark: setup
	@$(call install,cvxopt qdldl qmcpy)
	$(BIN)/python benchmarks/lognormal.py
	$(BIN)/python benchmarks/points.py
	$(BIN)/python benchmarks/pde.py
	$(BIN)/python benchmarks/expectation.py
	$(BIN)/python benchmarks/budgets.py
	$(BIN)/python benchmarks/multilevel.py
	$(BIN)/python benchmarks/forecast.py
	$(BIN)/python benchmarks/own_model.py

lock: setup
	$(BIN)/uv pip compile pyproject.toml --extra cluster --extra lab --extra dev --upgrade --universal \
		--python-version 3.11 --no-annotate --custom-compile-command "make lock" \
		--quiet --output-file requirements.lock
