PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test docs lab bench mutants

demo: .venv/has-core
	$(BIN)/qsv-qiskit run ring:4 --inputs 0100 --bound 5
	$(BIN)/qsv-qiskit run ring:4 --inputs 0110 --bound 5

test: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python docs/build.py
	$(BIN)/pytest -q -n 2

docs: .venv/has-docs
	$(BIN)/python docs/build.py

lab: .venv/has-all
	$(BIN)/jupyter lab notebooks

bench: .venv/has-core
	$(BIN)/pip install -q -r benchmarks/requirements.txt
	$(BIN)/python -m benchmarks

mutants: .venv/has-dev
	$(BIN)/pip install -q -r benchmarks/mutants/requirements.txt
	$(BIN)/python -m benchmarks.mutants $(OPTIONS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-core: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[$*]"
	touch $@
