PYTHON ?= python3
BIN := .venv/bin
# One more worker than there are cores, since some tests only wait.
ON_ALL_CORES := -n $(shell $(PYTHON) -c 'import os; print(min(os.process_cpu_count(), 8) + 1)') --dist worksteal
# Most of the libraries' modules are never imported, so each is compiled at its first use, and that is kept.
unexport PYTHONDONTWRITEBYTECODE
PIP := -m pip install --quiet --disable-pip-version-check
# Installs the requirement $(1). uv is several times quicker than pip, but does not read pip's settings.
install = $(BIN)/python $(PIP) uv && $(BIN)/uv pip install --quiet --python $(BIN)/python $(1) || $(BIN)/python $(PIP) --no-compile $(1)

.PHONY: run test kernels collected test-usual test-long lint types bench docs clean

run: .venv/installed
	@$(BIN)/epiterm

# The three steps before the tests use one core each.
test: lint
	@$(MAKE) --no-print-directory --jobs 3 kernels types collected
	@$(MAKE) --no-print-directory test-usual

kernels: .venv/installed-dev
	$(BIN)/python -P tests/support/scripts/kernels.py

# This compiles the tests and what they import once, and not in every worker. Any failure is told by the run itself.
collected: .venv/installed-dev
	-$(BIN)/pytest --collect-only --quiet > /dev/null

test-usual: .venv/installed-dev
	$(BIN)/pytest $(ON_ALL_CORES)

test-long: kernels
	$(BIN)/pytest $(ON_ALL_CORES) -m long
	HYPOTHESIS_PROFILE=more $(BIN)/pytest $(ON_ALL_CORES) -m hypothesis

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow setuptools' package-dir, so it reads the four folders through links.
types: .venv/installed-dev
	@mkdir -p build/typing/epiterm
	@for folder in core presets tui cli; do ln -sfn ../../../$$folder build/typing/epiterm/$$folder; done
	MYPYPATH=build/typing $(BIN)/mypy -p epiterm

bench: .venv/installed-bench
	$(BIN)/python benchmarks/run.py

docs: .venv/installed-dev
	$(BIN)/python docs/generate.py
	$(BIN)/python docs/example_data.py
	$(BIN)/python docs/story_counts.py
	$(BIN)/python docs/made_up_school.py
	$(BIN)/python docs/screenshots.py

clean:
	rm -rf .venv build dist *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python $(PIP) --editable .
	@touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(call install,--editable '.[$*]')
	@touch $@ .venv/installed
