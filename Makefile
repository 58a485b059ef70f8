PYTHON ?= python3
DIST ?= dist
BIN := .venv/bin

.PHONY: demo install test lint bench faults lives wheel

demo: install
	$(BIN)/python manage.py demo

install: .venv/installed

test: install
	$(BIN)/python -m pytest $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python manage.py makemigrations --check --dry-run

bench: install
	$(BIN)/python -m benchmarks $(ARGS)

faults: install
	$(BIN)/python -m faults $(ARGS)

lives: install
	$(BIN)/python -m lives $(ARGS)

wheel: install
	$(BIN)/python -m pip wheel --disable-pip-version-check --no-deps --wheel-dir $(DIST) .

.venv/installed: requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else \
		"Python 3.11 or later is needed. Name one like this: make demo PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --disable-pip-version-check -r requirements.txt
	touch $@
