PYTHON ?= python3
BIN := .venv/bin

.PHONY: book test browser pins lint install clean

book: install
	$(BIN)/mortality build

test: install
	$(BIN)/pytest --nbval --nbval-current-env -n logical

# Tests the built site. Needs Chromium on the PATH, or its path in CHROMIUM.
browser: install
	$(BIN)/python -m pip install --quiet playwright==1.66.1
	$(BIN)/pytest -m browser tests/book/test_site.py

# Checks that the pins have wheels on every supported Python and platform.
pins: install
	$(BIN)/python -m pip install --quiet uv==0.13.15
	$(BIN)/python .ci/pins.py

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

install: .venv/installed

.venv/installed: requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.txt -e .
	touch $@

clean:
	rm -rf _build
