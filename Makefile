# Needs Python 3.11 or later, and make. Each target builds the environment if it is missing.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed
# JupyterLab asks for these and runs without them. They add seconds to each import of nbformat.
UNUSED := rfc3987-syntax lark

PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q
WORKERS ?= 2
SHARED := -n $(WORKERS) --dist loadgroup --max-worker-restart 0
NBVAL := --nbval --nbval-current-env
CHAPTER = $(wildcard notebooks/$(N)_*.ipynb notebooks/0$(N)_*.ipynb)

# What both wings share is tested with the paper's.
WING ?= paper
TESTS.paper := tests gmpp --ignore tests/applied --ignore gmpp/applied
TESTS.applied := tests/applied gmpp/applied benchmarks/applied/hard_series.py

# GENERIC=1 runs any target as on a processor without AVX or fused multiply-add. Numba, NumPy,
# OpenBLAS and the C library each choose their own instructions, so each is told.
ifdef GENERIC
export NUMBA_CPU_NAME := generic
export NUMBA_CACHE_DIR := $(CURDIR)/build/generic
ifeq ($(shell uname -m),x86_64)
export NPY_DISABLE_CPU_FEATURES := X86_V3 X86_V4 AVX512_ICL AVX512_SPR
export OPENBLAS_CORETYPE := Nehalem
export GLIBC_TUNABLES := glibc.cpu.hwcaps=-AVX2,-FMA,-FMA4,-AVX
endif
endif

# The notice that a kernel is being compiled is no part of an output that is kept or compared.
test quick chapter chapters notebooks: export GMPP_QUIET := 1

.PHONY: reproduce test quick chapter chapters lab book homework paper notebooks benchmark lint lock

reproduce: $(READY)  ## Run the notebooks into figures/, and rebuild the report
	$(BIN)/gmpp reproduce --out figures
	$(BIN)/python paper/build.py

test: $(READY)  ## Run the tests, the docs' examples and strict nbval
	$(PYTEST) $(SHARED) $(NBVAL) notebooks tests gmpp benchmarks/applied/hard_series.py

quick: $(READY)  ## Run the fast tests of one wing: WING=paper, the default, or WING=applied
	$(if $(TESTS.$(WING)),,$(error WING must be paper or applied))
	$(PYTEST) $(SHARED) -m "not slow" $(TESTS.$(WING))

chapter: $(READY)  ## Check chapter N; with REFRESH=1, renew its outputs and its files in figures/
	$(if $(CHAPTER),,$(error Name a chapter by its number, as in: make chapter N=10))
ifdef REFRESH
	$(BIN)/python .ci/refresh.py $(CHAPTER)
else
	$(PYTEST) $(NBVAL) $(CHAPTER)
endif

chapters: $(READY)  ## Check every chapter, one after another
	$(PYTEST) $(NBVAL) notebooks

lab: $(READY)  ## Open the notebooks in JupyterLab
	$(BIN)/jupyter lab notebooks

book: $(READY)  ## Build the site in build/book/html, from the committed notebooks
	$(BIN)/python docs/book/assemble.py

homework: $(READY)  ## Copy the chapters to build/homework, without the answers
	$(BIN)/jupyter nbconvert --to notebook --output-dir build/homework --TagRemovePreprocessor.enabled True \
		--TagRemovePreprocessor.remove_cell_tags answer notebooks/[0-9]*.ipynb

paper: $(READY)  ## Build paper/report.pdf from figures/
	$(BIN)/python paper/build.py

notebooks: $(READY)  ## Renew every chapter's outputs and files, and the report's template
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
