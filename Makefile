PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
OLD_DUCKDB := .venv/old-duckdb

.PHONY: demo test lint docs check-install check-lowest benchmark coverage

demo: $(READY)
	$(BIN)/incerta demo demo-lab

test: $(READY) $(OLD_DUCKDB)
	INCERTA_TEST_OLD_DUCKDB="$(CURDIR)/$(OLD_DUCKDB)" $(BIN)/pytest -n 2 --dist worksteal -q

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(READY)
	$(BIN)/python -m flows.reference docs/reference

check-install: $(READY)
	bash .ci/check-install

check-lowest: $(READY)
	bash .ci/check-lowest

benchmark: $(READY)
	$(BIN)/python -m tests.benchmarks.speed
	$(BIN)/python -m tests.benchmarks.years

coverage: $(READY)
	$(BIN)/python -m tests.benchmarks.coverage

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Incerta needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[dev]'
	touch $@

# The tests open the published file with the kind of client that dashboards have.
$(OLD_DUCKDB): | $(READY)
	$(BIN)/python -m pip install --quiet --no-warn-conflicts --target $@ 'duckdb==1.1.3; python_version < "3.14"' 'duckdb<2'
