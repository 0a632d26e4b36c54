PYTHON ?= python3
BIN := .venv/bin
STAMP := .venv/.installed

.PHONY: install run test lint

install: $(STAMP)

# Without compiled bytecode Ray takes more than twice as long to start. The compat mode keeps a folder named
# experiments, beside a notebook, from hiding the package.
$(STAMP): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --compile --constraint constraints.txt --editable '.[dev]' --config-settings editable_mode=compat
	$(BIN)/python -m compileall -q core search experiments
	touch $@

run: install
	$(BIN)/failcast reproduce all --quick

test: install
	$(BIN)/pytest -n 2 --dist worksteal

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
