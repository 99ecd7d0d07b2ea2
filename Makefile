# make run     set up, then run the benchmark; pass settings with ARGS="days=3650"
# make test    set up, then run the tests; `make test-all` adds the few that are marked slow
# make lint    ruff on all code; mypy and the rules of docs/architecture.md on the source
# make bench   speed and memory, as ratios

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check install --quiet -c constraints.txt
PYTEST := $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal
# A strict editable install links files one by one, so it is redone when the list of files changes.
EDITABLE := --config-settings editable_mode=strict -e
FILES := $(shell find envs policies experiments conf -type f -not -path '*/__pycache__/*' | sort | cksum | cut -d' ' -f1)

.PHONY: run test test-all lint bench install

run: install
	$(BIN)/longcycle $(ARGS)

test: install
	$(PYTEST) -m "not slow" $(ARGS)

test-all: install
	$(PYTEST) $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p longcycle.envs -p longcycle.policies -p longcycle.experiments
	$(BIN)/lint-imports --no-cache

bench: install
	$(BIN)/python benchmarks/run.py $(ARGS)

install: $(VENV)/.files-$(FILES)

$(VENV)/.files-$(FILES): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; (3, 11) <= sys.version_info < (3, 14) or sys.exit("longcycle needs Python 3.11 to 3.13: try make PYTHON=python3.12")'
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(PIP) $(EDITABLE) '.[rl,joblib,slurm,dev]'
	@rm -f $(VENV)/.files-*
	@touch $@
