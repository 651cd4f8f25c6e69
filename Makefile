PYTHON ?= python3
HOST ?= 127.0.0.1
PORT ?= 8000

BIN := .venv/bin
UV_VERSION := 0.13.15
PACKAGES := neotoma interpretation observations sources quotas ledger tenants
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode
COMPILE := $(BIN)/uv pip compile --quiet pyproject.toml --universal --python-version 3.11 --no-header --no-annotate

.PHONY: demo install test test-system test-debian wheel-check chaos fuzz limits lint bench bench-memory fixtures lock

demo: install
	@$(BIN)/neotoma serve --demo --host $(HOST) --port $(PORT)

install: .venv/installed
	@$(BIN)/python -m compileall -q $(PACKAGES)

test: install .venv/installed-dev
	$(BIN)/pytest -n 3 -m "not slow" $(ARGS)

# Whole installations as separate processes, some of them under faults, and the longest of the other tests.
test-system: install .venv/installed-dev
	$(BIN)/pytest -n 2 -m slow $(ARGS)

# The same tests on the oldest servers that production may use: apt-get install postgresql-15 redis-server
test-debian: export TEST_SERVERS := debian
test-debian: test test-system

wheel-check: install
	$(BIN)/python .ci/wheel_check.py

chaos: install .venv/installed-dev
	$(BIN)/python -m tests.chaos $(ARGS)

fuzz: install .venv/installed-dev
	$(BIN)/pytest tests/system/test_fuzz.py -q -s --fuzz-examples 20 $(ARGS)

limits: install .venv/installed-dev
	nice $(BIN)/python -m benchmarks.limits $(ARGS)

# The checks that load the settings get a data folder of their own.
lint: export NEOTOMA_DATA_DIR := $(CURDIR)/.venv/data
lint: install .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: install .venv/installed-dev
	$(BIN)/python -m benchmarks.speed $(ARGS)

bench-memory: install .venv/installed-dev
	$(BIN)/python -m benchmarks.memory

fixtures: install .venv/installed-dev
	$(BIN)/python -m tests.compatibility.make_fixtures

lock: $(BIN)/uv
	$(COMPILE) --extra ocr -o requirements/runtime.txt
	$(COMPILE) --extra ocr --extra dev -c requirements/runtime.txt -o requirements/dev.txt

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Neotoma needs Python 3.11 or later: make PYTHON=python3.11")'
	@echo "Installing into .venv"
	@$(PYTHON) -m venv .venv
	@$(BIN)/pip install --quiet --disable-pip-version-check uv==$(UV_VERSION)

.venv/installed: pyproject.toml requirements/runtime.txt | $(BIN)/uv
	@$(INSTALL) -r requirements/runtime.txt -e .
	@touch $@

.venv/installed-dev: requirements/dev.txt | $(BIN)/uv
	@$(INSTALL) -r requirements/dev.txt
	@touch $@
