PYTHON ?= python3
NEWEST_PYTHON ?= python3.14
OLDEST_PYTHON ?= python3.11
BIN := .venv/bin

# The tests of the core, less the few files that take longest. `make pytest` runs all.
QUICK_TESTS := test_structure.py test_error_messages.py simulation branches results compiler party verification
SLOW_TESTS := compiler/test_random_programs.py compiler/test_large_conditions.py party/audit/test_auditor.py \
	verification/test_against_reference.py verification/proofs/test_proof.py

.PHONY: demo test quick lint format types imports pytest random docs lab notebooks bench mutants
.PHONY: test-newest test-lowest wheels-on-arm

demo: .venv/has-core
	$(BIN)/qsv-qiskit run ring:4 --inputs 0100 --bound 5
	$(BIN)/qsv-qiskit run ring:4 --inputs 0110 --bound 5

test: .venv/has-dev
	$(MAKE) -j2 docs types imports lint
	$(MAKE) pytest OPTIONS='-m "not slow"'

quick: lint types imports
	$(BIN)/pytest -q -n 2 $(QUICK_TESTS:%=tests/%) $(SLOW_TESTS:%=--ignore=tests/%)

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

format: .venv/has-dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

types: .venv/has-dev
	$(BIN)/mypy

imports: .venv/has-dev
	$(BIN)/lint-imports

pytest: .venv/has-dev
	$(BIN)/pytest -q -n 2 --dist worksteal $(OPTIONS)

# These two make a new environment each time, since what pip would choose is what they test.
test-newest:
	$(NEWEST_PYTHON) -m venv --clear build/newest
	build/newest/bin/pip install -q -e ".[test]"
	build/newest/bin/pytest -q -n 2 --dist worksteal $(OPTIONS)

test-lowest: .venv/has-core
	$(OLDEST_PYTHON) -m venv --clear build/lowest
	$(BIN)/python .ci/requirements.py lowest > build/lowest/bounds.txt
	build/lowest/bin/pip install -q -c build/lowest/bounds.txt -e ".[test]"
	build/lowest/bin/pytest -q -n 2 --dist worksteal $(OPTIONS)

wheels-on-arm: .venv/has-core
	mkdir -p build/arm
	$(BIN)/python .ci/requirements.py arm > build/arm/requirements.txt
	$(BIN)/pip download -q --only-binary :all: --dest build/arm -r build/arm/requirements.txt \
		--platform manylinux2014_aarch64 $(foreach glibc,24 26 27 28,--platform manylinux_2_$(glibc)_aarch64)

random: .venv/has-dev
	$(BIN)/python -m benchmarks.random_programs $(OPTIONS)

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

# The extra "dev" includes "docs".
.venv/has-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[dev]"
	touch .venv/has-docs $@

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[$*]"
	touch $@
