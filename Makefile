# Needs only Python 3.11 or newer. Everything else is installed into .venv.
PYTHON ?= python3
BIN := .venv/bin
UI := websuite/ui
NPM := cd $(UI) && PATH="$(CURDIR)/$(BIN):$$PATH" npm
UI_SOURCES := $(shell find $(UI)/src -type f ! -name schema.d.ts) $(UI)/index.html $(wildcard $(UI)/*.config.ts)
PYTHON_SOURCES := $(shell find life_engine deimos shuttle exploration services mars -name '*.py')

.PHONY: demo test lint format app types install lock wheel

demo: app
	$(BIN)/mars demo $(ARGS)

# Tests spend a part of their time waiting for servers and browsers, so two cores keep three workers busy.
test: app
	$(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(NPM) run check

format: $(UI)/node_modules/.installed
	$(BIN)/ruff check --fix-only --quiet .
	$(BIN)/ruff format --quiet .
	$(NPM) run format

install: .venv/.precompiled
app: install websuite/static/index.html

types: $(UI)/node_modules/.installed .venv/.installed
	$(BIN)/python -c 'import json, websuite.app as w; print(json.dumps(w.describe_app().openapi()))' > $(UI)/openapi.json
	$(NPM) run types

lock: | $(BIN)/uv
	$(BIN)/uv pip compile --quiet pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --output-file requirements.lock

wheel: .venv/.installed
	$(BIN)/hatchling build --target wheel

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "MARS needs Python 3.11 or newer. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv

.venv/.installed: requirements.lock pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --requirement requirements.lock
	$(BIN)/uv pip install --quiet --python $(BIN)/python --no-deps --no-build-isolation --editable .
	touch $@

.venv/.precompiled: .venv/.installed $(PYTHON_SOURCES)
	$(BIN)/mars precompile
	touch $@

$(UI)/node_modules/.installed: $(UI)/package-lock.json | .venv/.installed
	$(NPM) ci
	touch $@

websuite/static/index.html: $(UI)/node_modules/.installed $(UI_SOURCES) | .venv/.installed
	$(NPM) run build
