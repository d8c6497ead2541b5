# Every target sets up what it needs in $(VENV). Another interpreter: make test PYTHON=python3.13 VENV=.venv-3.13
PYTHON ?= python3
VENV ?= .venv
JOBS ?= auto

BIN := $(VENV)/bin
PYTEST := -m pytest --numprocesses $(JOBS) --maxprocesses 8 --dist loadfile
# One tiny fit compiles the kernels, so that the workers all find them in the cache.
COMPILE := -c "import lady_pymc as lady; \
	lady.fit(lady.datasets.regimes(0), tune=20, draws=2, chains=1, progressbar=False, compute_convergence_checks=False)"
# Chains and test workers already fill the cores.
export OMP_NUM_THREADS ?= 1
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: help demo test test-long lint docs package lowest clean
.DELETE_ON_ERROR:

help:  ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile

demo: $(VENV)/.with-core  ## Fit a simulated network and write lady-demo/report.html
	$(BIN)/lady demo $(ARGS)

test: $(VENV)/.with-test  ## Run the quick tests, and the code in the README, the manual and the docstrings
	$(BIN)/python $(COMPILE)
	$(BIN)/python $(PYTEST) -m "not long" $(ARGS)

test-long: $(VENV)/.with-test  ## Run the long statistical tests and the examples
	$(BIN)/python $(COMPILE)
	$(BIN)/python $(PYTEST) -m long $(ARGS)

lint: $(VENV)/.with-dev  ## Check format, style, types and the order of the layers
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.with-docs  ## Build the manual into site/
	$(BIN)/mkdocs build --strict

package: $(BIN)/uv  ## Install the wheel into a clean environment and run the demo; FROM="wheel sdist git" tries all
	UV=$(abspath $(BIN)/uv) PYTHON=$(abspath $(BIN)/python) bash .ci/package $(FROM)

lowest: export NUMBA_CACHE_DIR = $(abspath $(VENV)-lowest/kernels)
lowest: export PYTENSOR_FLAGS = base_compiledir=$(abspath $(VENV)-lowest/pytensor)
lowest: $(BIN)/uv  ## Run all tests on the oldest versions that pyproject.toml allows; needs Python 3.11
	$(BIN)/uv venv --clear --python $(BIN)/python $(VENV)-lowest
	$(BIN)/uv pip install --python $(VENV)-lowest/bin/python --resolution lowest-direct \
		--requirements pyproject.toml --extra test --extra large --extra bench --extra epidemics --editable .
	$(VENV)-lowest/bin/python $(COMPILE)
	$(VENV)-lowest/bin/python $(PYTEST) $(ARGS)

clean:  ## Remove the environments and all that was built
	rm -rf .venv .venv-* dist site lady-demo

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv

# uv is much faster, but only pip knows of a mirror or a certificate in pip's own configuration.
$(VENV)/.with-%: target = $(if $(filter core,$*),.,.[$*])
$(VENV)/.with-%: pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --editable "$(target)" \
		|| $(BIN)/python -m pip install --editable "$(target)"
	@touch $@
