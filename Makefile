PYTHON ?= python3
BIN := .venv/bin
# A virtual environment holds its own path, so a moved or copied one is made anew.
HERE := .venv/.made-in-$(firstword $(shell pwd -P | cksum))

.PHONY: run test

run: .venv/.installed
	$(BIN)/python -m src.run $(ARGS)

test: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo --no-cache
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

$(HERE):
	$(PYTHON) -m venv --clear .venv
	touch $@

.venv/.installed: pyproject.toml constraints.txt $(HERE)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/.installed-dev: pyproject.toml constraints.txt $(HERE)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@ .venv/.installed
