# `make demo` and `make test` set themselves up. They need Python 3.11 or newer, and no root.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint clean

demo: .venv/.demo
	$(BIN)/station demo $(ARGS)

test: lint
	@sh tests/fetch-servers.sh .tools
	$(BIN)/pytest -q -n 4 --dist worksteal $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/.demo .venv/.dev: .venv/.%: pyproject.toml | $(BIN)/pip
	@echo "Installing fluxstation[$*] into .venv ..."
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11+ is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

clean:
	rm -rf .venv .tools build dist .*_cache .hypothesis
