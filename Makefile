PYTHON ?= python3
BIN := .venv/bin

LOWEST := .venv-lowest

.PHONY: demo test test-lowest check-methods benchmark docs lint install

demo: .venv/.installed
	$(BIN)/ndc solve specs/backbone.nd --time-limit 20

test: .venv/.test
	$(BIN)/pytest -n auto --maxprocesses 4

# The same tests on the oldest releases that pyproject.toml allows. TESTS=tests/dsl runs only some.
test-lowest: $(LOWEST)/.installed
	NUMBA_CACHE_DIR=$(CURDIR)/$(LOWEST)/compiled $(LOWEST)/bin/pytest -n auto --maxprocesses 4 $(TESTS)

check-methods: .venv/.test
	$(BIN)/python tests/support/cross_check.py 2000 --jobs 2

benchmark: install
	$(BIN)/python benchmarks/short_set.py

docs: .venv/.docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs
	@echo "Open build/docs/index.html"

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	.ci/typecheck

install: .venv/.installed
	$(BIN)/ndc warm-up

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[topohub]'
	touch $@

.venv/.test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[test]'
	touch $@

.venv/.docs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[docs]'
	touch $@

.venv/.lint: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[test,lint]'
	touch $@

$(LOWEST)/.installed: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m pip install --quiet uv
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST)/bin/python --resolution lowest-direct \
	  --requirements pyproject.toml --extra test --editable .
	touch $@
