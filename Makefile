PYTHON ?= python3
VENV ?= .venv
LOWEST_VENV ?= .venv-lowest
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet -c constraints.txt
# The strict editable mode links file by file, so a new or removed file needs a new install.
EDITABLE := --config-settings editable_mode=strict -e
FILES := $(shell find kernels pipeline configs data -type f -not -path '*/__pycache__/*' | sort | cksum | cut -d' ' -f1)
INSTALLED := $(VENV)/.installed-$(FILES)
DEVELOPING := $(VENV)/.developing
# One worker more than there are cores, since many tests wait for a process or a server.
WORKERS ?= $(shell $(PYTHON) -c 'import os; print(os.cpu_count() + 1)')
PYTEST := -m pytest -n $(WORKERS) --dist worksteal -p no:benchmark
# The tests start the command hundreds of times, and it would compile its Python each time.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-lowest coverage lint format bench check-wheel clean

demo: $(INSTALLED)
	$(BIN)/soldner convert data/sample.parquet out/sample.parquet --overwrite \
		--report out/sample.html --label name

test: $(INSTALLED) $(DEVELOPING)
	$(BIN)/python $(PYTEST)

# The tests again, in an environment of their own with the oldest versions that we allow.
test-lowest:
	$(PYTHON) -m venv $(LOWEST_VENV)
	$(LOWEST_VENV)/bin/python .ci/lowest_versions.py > $(LOWEST_VENV)/constraints.txt
	$(LOWEST_VENV)/bin/python -m pip install --quiet --no-compile -c $(LOWEST_VENV)/constraints.txt $(EDITABLE) '.[dev]'
	$(LOWEST_VENV)/bin/python $(PYTEST)

coverage: $(INSTALLED) $(DEVELOPING)
	$(BIN)/python $(PYTEST) --cov --cov-report=term --cov-report=html

lint: $(INSTALLED) $(DEVELOPING)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p soldner

format: $(DEVELOPING)
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

bench: $(INSTALLED) $(DEVELOPING)
	$(BIN)/python -m pytest benchmarks -q --benchmark-quiet

check-wheel:
	bash .ci/check-wheel $(PYTHON)

clean:
	rm -rf $(VENV) $(LOWEST_VENV) .coverage build dist out *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(INSTALLED): pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) $(EDITABLE) .
	@rm -f $(VENV)/.installed-*
	@touch $@

# Python compiles what the tests import, which is a small part of these packages.
$(DEVELOPING): pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --no-compile $(EDITABLE) '.[dev]'
	@touch $@
