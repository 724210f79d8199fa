PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint install

demo: .venv/.demo
	$(BIN)/ndc solve specs/germany.nd --time-limit 20

test: .venv/.test
	$(BIN)/pytest -n auto --maxprocesses 4

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	.ci/typecheck

install: .venv/.demo
	$(BIN)/ndc warm-up

$(BIN)/python:
	$(PYTHON) -m venv .venv

# The search loops are compiled on first use. Doing that here leaves the demo's time to the search.
.venv/.demo: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[topohub]'
	for method in reroute period-bound; do \
	  $(BIN)/ndc solve specs/tutorial.nd --method $$method --option iterations=1 --quiet >/dev/null & \
	done; wait
	touch $@

.venv/.test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[test]'
	touch $@

.venv/.lint: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[test,lint]'
	touch $@
