PYTHON ?= python3
BIN := .venv/bin

# The benchmarks take the connectomes from where the tests find them, and else download them.
ifneq ($(wildcard ../shared/data/connectomes),)
bench-speed: export HODGESWEEP_DATA ?= $(abspath ../shared/data/connectomes)
endif

.PHONY: demo test lint docs verify bench bench-speed bench-scale bench-data

demo: .venv/.has-core
	$(BIN)/hodgesweep demo

test: .venv/.has-test
	$(BIN)/pytest -q -n 2 --dist worksteal

# mypy does not follow the package-dir mapping, so it gets the namespace as links.
lint: .venv/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/types/hodgesweep
	ln -sfn ../../../model ../../../cluster ../../../sweeps build/types/hodgesweep/
	cd build/types && ../../$(BIN)/mypy --config-file ../../pyproject.toml -p hodgesweep

# Built afresh each time, since Sphinx reports a warning only when it reads the page.
docs: .venv/.has-docs
	rm -rf build/docs
	$(BIN)/python -m sphinx --quiet --fail-on-warning docs build/docs
	@echo "Open build/docs/index.html"

verify: .venv/.has-core
	$(BIN)/python -m benchmarks.verification

# Each part wants an otherwise idle machine.
.NOTPARALLEL:
bench: bench-speed bench-scale bench-data

bench-speed: .venv/.has-bench
	$(BIN)/python -m benchmarks.speed.chains
	$(BIN)/python -m benchmarks.speed.families
	$(BIN)/python -m benchmarks.speed.evaluation
	$(BIN)/python -m benchmarks.speed.samples
	$(BIN)/python -m benchmarks.speed.startup
	mkdir -p build
	$(BIN)/python -m benchmarks.speed.precision build/work-precision.png
	$(BIN)/python -m benchmarks.speed.edge
	$(BIN)/python -m benchmarks.speed.large 2fbe07d build/chain-cost.png

bench-scale: .venv/.has-core
	$(BIN)/python -m benchmarks.scale

bench-data: .venv/.has-core
	$(BIN)/python benchmarks/networks.py
	$(BIN)/python benchmarks/read_files.py
	$(BIN)/python benchmarks/analysis.py
	$(BIN)/python benchmarks/turning.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.$(if $(filter core,$*),,[$*])'
	touch $@
