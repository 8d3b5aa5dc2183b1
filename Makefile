# Every target first sets up .venv, for which Python 3.11 or later is all that is needed.

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed

MODEL ?= workflow/examples/hot_subdwarf.yaml
RAW_DATA ?= raw_data
CASES ?=

.PHONY: run test lint docs validate install lock lowest

run: $(READY)
	$(BIN)/pro2solve run "$(MODEL)" --raw-data "$(RAW_DATA)" --out results

test: $(READY)
	$(BIN)/python -m pytest

lint: $(READY)
	$(BIN)/python -m pip check
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakemake --lint

# The manual as a site in build/docs. Any warning is an error.
docs: $(READY)
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs

validate: $(READY)
	$(BIN)/python -m benchmarks.validate $(CASES)

install: $(READY)

# pip would compile on one core, and the libraries' own tests too. Compiling only saves time later,
# so a file that cannot be compiled is no failure.
$(READY): pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-deps --no-compile --requirement requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	$(BIN)/python -W ignore -m compileall -qq -j 0 -x '/(tests?|mypyc?|pip)/' $(VENV)/lib/*/site-packages || true
	touch $@

# The lower bounds of pyproject.toml, in an environment of their own. So are the kernels, since one
# version of numba replaces those of another.
LOWEST ?= .venv-lowest
LIBRARY_TESTS ?= tests/atomprep/fetching tests/atomprep/curation/test_recipes.py \
	tests/pro2solve/input tests/pro2solve/fitting tests/pro2solve/sharing \
	tests/pro2solve/workflow/test_running.py tests/pro2solve/workflow/test_whole_workflow.py
lowest: $(READY)
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --editable '.[slurm]'
	$(BIN)/uv pip install --quiet --python $(LOWEST) hypothesis pytest
	NUMBA_CACHE_DIR=$(LOWEST)/kernels $(LOWEST)/bin/python -m pytest $(LIBRARY_TESTS)

# After a change of the dependencies in pyproject.toml.
lock: $(READY)
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --extra dev --extra docs \
		--no-annotate --custom-compile-command "make lock" --output-file requirements.lock pyproject.toml
