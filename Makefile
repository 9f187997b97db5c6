PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench verify

demo: .venv/.has-core
	$(BIN)/hodgesweep demo

test: .venv/.has-test
	$(BIN)/pytest -q -n 2

# mypy does not follow the package-dir mapping, so it gets the namespace as links.
lint: .venv/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/types/hodgesweep
	ln -sfn ../../../model ../../../cluster ../../../sweeps build/types/hodgesweep/
	cd build/types && ../../$(BIN)/mypy --config-file ../../pyproject.toml -p hodgesweep

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.$(if $(filter core,$*),,[$*])'
	touch $@
