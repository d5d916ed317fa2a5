PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test docs lab notebooks bench mutants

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

# JupyterLab serves nothing above its root, and the notebooks link into docs/.
lab: .venv/has-all
	$(BIN)/jupyter lab --ServerApp.root_dir=. --LabApp.default_url=/lab/tree/notebooks

# Runs the notebooks again and stores their outputs, which the site shows.
notebooks: .venv/has-all
	QSV_PROGRESS=0 $(BIN)/jupyter nbconvert --to notebook --execute --inplace --coalesce-streams \
		--ExecutePreprocessor.record_timing=False --ExecutePreprocessor.store_widget_state=False notebooks/*.ipynb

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
