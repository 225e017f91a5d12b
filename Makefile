PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv/lowest
UV := uv==0.13.15
WORKERS ?= logical

.PHONY: book test browser pins lowest lint install clean

book: install
	$(BIN)/mortality build

test: install
	$(BIN)/pytest --nbval --nbval-current-env -n $(WORKERS)

# Tests the built site. Needs Chromium on the PATH, or its path in CHROMIUM.
browser: install
	$(BIN)/python -m pip install --quiet playwright==1.66.1
	$(BIN)/pytest -m browser tests/book/site

# Checks that the pins have wheels on every supported Python and platform.
pins: install
	$(BIN)/python -m pip install --quiet $(UV)
	$(BIN)/python .ci/pins.py

# Tests the library on the lowest versions that pyproject.toml allows. Needs Python 3.11.
lowest: install
	$(BIN)/python -m pip install --quiet $(UV)
	$(BIN)/python .ci/lowest.py $(LOWEST)
	$(LOWEST)/bin/jupyter-book --version
	$(LOWEST)/bin/pytest lib tests --ignore tests/book -k "not copied_notebook" -n $(WORKERS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

install: .venv/installed

# The installed metadata copies the version from __init__.py.
.venv/installed: requirements.txt pyproject.toml lib/mortality/__init__.py
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.txt -e .
	touch $@

clean:
	rm -rf _build
