# Needs Python 3.11 or later, and make. Each target builds the environment if it is missing.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed
# JupyterLab asks for these and runs without them. They add seconds to each import of nbformat.
UNUSED := rfc3987-syntax lark
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q
CHAPTER = $(wildcard notebooks/$(N)_*.ipynb notebooks/0$(N)_*.ipynb)
NBVAL := --nbval --nbval-current-env

# The notice that a kernel is being compiled is no part of a notebook's output.
test chapter notebooks: export GMPP_QUIET := 1

.PHONY: reproduce test chapter lab book paper notebooks benchmark lint lock

reproduce: $(READY)  ## Run the notebooks into figures/, and rebuild the report
	$(BIN)/gmpp reproduce --out figures
	$(BIN)/python paper/build.py

test: $(READY)  ## Run the tests, the docs' examples and strict nbval
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist loadfile --max-worker-restart 0 \
		--nbval --nbval-current-env notebooks tests gmpp benchmarks/applied/hard_series.py

chapter: $(READY)  ## Check chapter N; with REFRESH=1, renew its outputs and its files in figures/
	$(if $(CHAPTER),,$(error Name a chapter by its number, as in: make chapter N=10))
ifdef REFRESH
	$(BIN)/python .ci/refresh.py $(CHAPTER)
else
	$(PYTEST) $(NBVAL) $(CHAPTER)
endif

lab: $(READY)  ## Open the notebooks in JupyterLab
	$(BIN)/jupyter lab notebooks

book: $(READY)  ## Build the site in build/book/html, from the committed notebooks
	$(BIN)/python docs/book/assemble.py

paper: $(READY)  ## Build paper/report.pdf from figures/
	$(BIN)/python paper/build.py

notebooks: $(READY)  ## Refresh every chapter in that way, and the report's template
	$(BIN)/python .ci/refresh.py
	$(BIN)/jupyter nbconvert --execute --inplace --coalesce-streams \
		--ExecutePreprocessor.record_timing=False notebooks/report.ipynb

benchmark: $(READY)  ## Measure speed, memory and accuracy; ONLY=name runs one group
	env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE $(BIN)/python -m benchmarks $(ONLY)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lock:  ## Pin the newest versions again; needs uv
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 --upgrade \
		--no-header --no-annotate $(UNUSED:%=--no-emit-package %) -o requirements.lock

$(READY): pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"gmpp needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-deps -r requirements.lock
	$(BIN)/pip install --quiet --no-deps --editable .
	touch $@
