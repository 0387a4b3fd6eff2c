# Each target sets up what it needs in $(VENV). Without make, see the README's pip lines.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo app test lint reports benchmarks

demo: $(VENV)/.product
	$(BIN)/corrfit report baffled-duct

app: $(VENV)/.app
	$(BIN)/corrfit open

test: $(VENV)/.development
	$(BIN)/python -m pytest -q -n auto

lint: $(VENV)/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

reports: $(VENV)/.development
	$(BIN)/python reports/refresh.py

benchmarks: $(VENV)/.development
	$(BIN)/python benchmarks/speed.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.app: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[app]"
	touch $@

$(VENV)/.development: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@
