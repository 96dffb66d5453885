PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
READY := .venv/.ready
OLD_DUCKDB := .venv/old-duckdb
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo test lint docs pictures check-install check-lowest benchmark coverage

demo: $(INSTALLED)
	@$(BIN)/incerta demo demo-lab --no-prefect

test: $(READY) $(OLD_DUCKDB)
	INCERTA_TEST_OLD_DUCKDB="$(CURDIR)/$(OLD_DUCKDB)" $(BIN)/pytest -n 2 --dist worksteal -q

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(READY)
	$(BIN)/python -m flows.reference docs/reference

pictures: $(READY)
	$(BIN)/python -m tests.manual.pictures

check-install: $(READY)
	bash .ci/check-install

check-lowest: $(READY)
	bash .ci/check-lowest

benchmark: $(READY)
	$(BIN)/python -m tests.benchmarks.speed
	$(BIN)/python -m tests.benchmarks.years

coverage: $(READY)
	$(BIN)/python -m tests.benchmarks.coverage

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Incerta needs Python 3.11 or later: make PYTHON=python3.11")'
	@$(PYTHON) -m venv .venv

# Incerta alone. Python compiles a module when it is first used, and most of the libraries' modules never are.
$(INSTALLED): pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Incerta and its libraries in .venv. This is done once."
	@$(PIP) --no-compile -e .
	@touch $@

# Incerta and the tools that test it.
$(READY): pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) -e '.[dev]'
	touch $(INSTALLED) $@

# The tests open the published file with the kind of client that dashboards have.
$(OLD_DUCKDB): | $(READY)
	$(BIN)/python -m pip install --quiet --no-warn-conflicts --target $@ 'duckdb==1.1.3; python_version < "3.14"' 'duckdb<2'
