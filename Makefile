PYTHON ?= python3
VENV ?= .venv
STUDY ?= $(HOST_STUDY)
BIN := $(VENV)/bin
LOWEST := $(VENV)-lowest
export DAGSTER_DISABLE_TELEMETRY := 1

.PHONY: desk run plan ui test test-slow test-lowest lint bench bench-strategies images

desk: $(VENV)/.installed
	$(BIN)/host-pipeline desk $(if $(STUDY),"$(STUDY)")

run: $(VENV)/.installed
	$(BIN)/host-pipeline run $(if $(STUDY),"$(STUDY)")

plan: $(VENV)/.installed
	$(BIN)/host-pipeline plan $(if $(STUDY),"$(STUDY)")

# A lasting Dagster home keeps the run history, and the state of the schedule and the sensor.
ui: $(VENV)/.installed
	mkdir -p .dagster && cp dagster.yaml .dagster/
	HOST_STUDY="$(STUDY)" DAGSTER_HOME="$(CURDIR)/.dagster" $(BIN)/dagster dev -w workspace.yaml

test: $(VENV)/.dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --maxschedchunk 20 -m "not slow"

test-slow: $(VENV)/.dev
	$(BIN)/pytest -q -n 2 -m slow

# The quick and the thorough tests again, and those of S3 and Dask, with each dependency at the lowest version that
# pyproject.toml allows. Moto comes second, with the boto3 of s3fs's botocore, or pip tries hundreds of their releases.
test-lowest:
	$(PYTHON) -m venv $(LOWEST)
	sed -nE 's/^(  |(dask|s3) = \[)"([a-z0-9-]+)>=([0-9.]+).*/\3==\4/p' pyproject.toml > $(LOWEST)/lowest.txt
	$(LOWEST)/bin/python -m pip install -q -c $(LOWEST)/lowest.txt -e '.[dask,s3,test]'
	$(LOWEST)/bin/python -m pip freeze | sed -n '/^botocore==/{p;s/botocore/boto3/p;}' >> $(LOWEST)/lowest.txt
	$(LOWEST)/bin/python -m pip install -q -c $(LOWEST)/lowest.txt 'moto[s3]' flask flask-cors
	$(LOWEST)/bin/pytest -q -n auto --maxprocesses 4 -m "not slow or thorough or extras"

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.dev
	$(BIN)/python -m benchmarks.speed

bench-strategies: $(VENV)/.installed
	$(BIN)/python -m benchmarks.strategies

images: $(VENV)/.dev
	$(BIN)/python -m benchmarks.images

$(VENV)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q -c constraints.txt -e .
	touch $@

$(VENV)/.dev: $(VENV)/.installed
	$(BIN)/python -m pip install -q -c constraints.txt -e '.[dev]'
	touch $@
