PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/installed
PEERS ?= .venv-peers
NOTEBOOKS ?= $(wildcard notebooks/*.ipynb)

.PHONY: demo test lint browser docs examples notebooks bench validate calibrate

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

examples: $(READY)
	$(BIN)/pytest -q -m examples tests/test_docs.py

# Runs the notebooks, and stores their outputs in place.
notebooks: $(READY)
	env -u MPLBACKEND PATH="$(abspath $(BIN)):$$PATH" $(BIN)/jupyter execute --inplace $(NOTEBOOKS)

bench: $(READY) $(PEERS)/installed
	PEERS_PYTHON="$(PEERS)/bin/python" $(BIN)/python -m benchmarks speed

validate: $(READY)
	$(BIN)/python -m benchmarks validation

calibrate: $(READY)
	$(BIN)/python -m benchmarks calibration

$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable ".[dev]"
	@touch $@

# Peers that fail to install are skipped by name.
$(PEERS)/installed: benchmarks/peers/requirements.txt
	-$(PYTHON) -m venv $(PEERS) && $(PEERS)/bin/pip install --quiet --requirement $< && touch $@
