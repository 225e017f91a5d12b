PYTHON ?= python3
BIN := .venv/bin

.PHONY: book test lint install clean

book: install
	$(BIN)/mortality build

test: install
	$(BIN)/pytest --nbval --nbval-current-env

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
