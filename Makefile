PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/installed
PEERS ?= .venv-peers
NOTEBOOKS ?= $(wildcard notebooks/*.ipynb)

.PHONY: demo test lint browser docs figures examples notebooks lowest bench validate calibrate

demo: $(READY)
	@$(BIN)/bayeswind demo

test: $(READY)
	$(BIN)/pytest -q

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Needs Chromium on PATH, or named in CHROMIUM.
browser: $(READY)
	$(BIN)/pytest -q -m browser tests/report

# The site goes to build/docs/index.html. A warning, such as a broken link, fails it.
docs: $(READY)
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --keep-going docs build/docs

figures: $(READY)
	$(BIN)/python docs/figures.py

examples: $(READY)
	$(BIN)/pytest -q -m examples tests/test_docs.py

# Runs the notebooks, and stores their outputs in place.
notebooks: $(READY) $(if $(findstring wind-farm,$(NOTEBOOKS)),$(VENV)/wake)
	env -u MPLBACKEND PATH="$(abspath $(BIN)):$$PATH" $(BIN)/jupyter execute --inplace $(NOTEBOOKS)

# The lowest versions that pyproject.toml allows, which need Python 3.11. Old libraries warn of each
# other's deprecations.
lowest:
	$(PYTHON) -m venv .venv-lowest
	.venv-lowest/bin/pip install --quiet uv
	.venv-lowest/bin/uv pip install --quiet --python .venv-lowest/bin/python --resolution lowest-direct \
		--requirements pyproject.toml --extra parquet "pytest>=8"
	.venv-lowest/bin/python -m pytest -q -W ignore::DeprecationWarning -k "not goes_on" \
		tests/data/readers/test_cases.py tests/data/test_atomic.py tests/storage tests/cli/test_run.py \
		tests/cli/test_project.py tests/cli/test_answer.py
	.venv-lowest/bin/python -m bayeswind demo

bench: $(READY) $(PEERS)/installed
	PEERS_PYTHON="$(PEERS)/bin/python" $(BIN)/python -m benchmarks speed

validate: $(READY)
	$(BIN)/python -m benchmarks validation

calibrate: $(READY)
	$(BIN)/pytest -q -m slow
	$(BIN)/python -m benchmarks calibration

$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable ".[dev]"
	@touch $@

$(VENV)/wake: $(READY)
	$(BIN)/pip install --quiet --editable ".[wake]"
	@touch $@

# Peers that fail to install are skipped by name.
$(PEERS)/installed: benchmarks/peers/requirements.txt
	-$(PYTHON) -m venv $(PEERS) && $(PEERS)/bin/pip install --quiet --requirement $< && touch $@
