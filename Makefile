# Every target sets up its own environment in $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: build demo test lint bench docs wheel-check release-check clean

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet "setuptools>=77" wheel "Cython>=3.1"
	$(BIN)/python setup.py --quiet build_ext --inplace
	$(BIN)/pip install --quiet --no-build-isolation --editable .
	touch $@

$(VENV)/.extra-%: $(VENV)/.installed
	$(BIN)/pip install --quiet --no-build-isolation --editable ".[$*]"
	touch $@

build: $(VENV)/.installed
	$(BIN)/python setup.py --quiet build_ext --inplace

demo: build
	$(BIN)/pydualavg demo

test: $(VENV)/.extra-test build
	$(BIN)/python -m pytest

lint: $(VENV)/.extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint pydualavg
	$(BIN)/mypy --strict

bench: $(VENV)/.extra-test build
	$(BIN)/python -m bench.lp

docs: $(VENV)/.extra-docs build
	$(BIN)/pdoc --docformat numpy --output-directory site pydualavg pydualavg.interfaces '!pydualavg.interfaces._'

wheel-check:
	PYTHON=$(PYTHON) .ci/check-package wheel

release-check:
	PYTHON=$(PYTHON) .ci/check-package wheel sdist git serial

clean:
	rm -rf build dist *.egg-info
	find pydualavg -name '*.so' -delete
