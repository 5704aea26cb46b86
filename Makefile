# Every target sets up .venv by itself. `make help` lists them.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
PYTEST := -m pytest -q -n auto --maxprocesses 4 --dist worksteal

# A variable is the user's text, which neither make nor the shell may expand. Exporting would.
unexport MAKEOVERRIDES $(foreach name,$(.VARIABLES),$(if $(filter command line,$(origin $(name))),$(if \
	$(findstring $$,$(value $(name))),$(name))))
MAKEOVERRIDES =
define NEWLINE


endef
export NEWLINE
quote = '$(subst $(NEWLINE),'"$$NEWLINE"',$(subst ','\'',$1))'
# A variable counts only when given on the command line: DATA or SEED may be in the environment.
given = $(if $(filter command line,$(origin $1)),$(value $1))
flag = $(if $(call given,$1),--$2=$(call quote,$(value $1)))
parameter = $(if $(call given,$1),-p $2 $(call quote,$(value $1)))
# Runs a command with the words of ARGS added. Quotes group them, and nothing is expanded.
ADD_WORDS = import os, shlex, sys; os.execv(sys.argv[2], sys.argv[2:] + shlex.split(sys.argv[1]))
RUN = $(if $(call given,ARGS),$(BIN)/python -c '$(ADD_WORDS)' $(call quote,$(value ARGS)))
# PYTHON is a path, which may hold spaces, or else a command of several words.
BASE_PYTHON = python=$(call quote,$(value PYTHON)); command -v "$$python" >/dev/null && IFS=; \
	set -f; $$python
PARAMETERS = $(call parameter,RUNS,runs) $(call parameter,SEED,seed) \
	$(call parameter,ALPHA,alpha) $(call parameter,P0,p0) $(call parameter,P1,p1) \
	$(call parameter,WORKERS,workers) $(call parameter,SCHEDULER,scheduler)
TEAM_PARAMETERS = $(call parameter,DATA,data) $(call parameter,TEAM,team) \
	$(call parameter,DIRECTION,direction)
OWN_DATA = $(call flag,COLUMN,column) $(call flag,TIME,time) \
	$(call flag,MODEL,model) $(call flag,MEAN,mean) $(call flag,LOWER,lower) \
	$(call flag,UPPER,upper) $(call flag,SIGMA,sigma) $(call flag,ARL,arl) \
	$(call flag,MIN_CHANGE,min-change) $(call flag,DIRECTION,direction)

.PHONY: help figures notebooks report html slides lab test test-slow test-browser test-install test-minimums bench promises lint clean

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-13s %s\n", $$1, $$2}' Makefile

figures: .venv/installed ## Recompute figures/. Takes OUT ONLY RUNS SEED ALPHA P0 P1 WORKERS SCHEDULER DATA TEAM DIRECTION
	@exec $(RUN) $(BIN)/ereplica figures --build build/notebooks $(call flag,OUT,out) \
		$(call flag,ONLY,only) $(PARAMETERS) $(TEAM_PARAMETERS)

notebooks: .venv/installed ## Rerun the notebooks and store their outputs. Takes ONLY
	@exec $(BIN)/python -m ereplica.cli.stored $(call quote,$(call given,ONLY))

report: .venv/installed ## Analyse FILE. Takes COLUMN TIME MODEL MEAN LOWER UPPER SIGMA MIN_CHANGE DIRECTION ARL
	$(if $(call given,FILE),,$(error Name your data, as in: make report FILE=rates.csv))
	@exec $(RUN) $(BIN)/ereplica report $(call flag,OUT,out) $(OWN_DATA) $(PARAMETERS) \
		$(if $(filter -%,$(firstword $(value FILE))),./)$(call quote,$(value FILE))

html: .venv/installed-book ## Build the book into build/html
	@exec $(RUN) $(BIN)/ereplica site $(PARAMETERS)

slides: .venv/installed-book ## Build a deck for each lesson into build/slides
	@exec $(BIN)/python -m ereplica.cli.slides

test: .venv/installed-test ## Run the tests of the library and the command
	$(BIN)/python $(PYTEST) -m "not slow"

test-slow: .venv/installed-test ## Run every notebook at a small size, and the other slow tests
	$(BIN)/python $(PYTEST) -m slow

test-browser: .venv/installed-test .venv/installed-browser ## Drive JupyterLab and the site in chromium
	$(BIN)/python -m pytest -q tests/browser/test_*.py

test-install: .venv/installed-test .venv/installed-pins ## Resolve the pins everywhere; install and use a wheel
	$(BIN)/python -m pytest -q tests/install/test_*.py

test-minimums: .venv/installed-pins ## Run the tests on the oldest versions that pyproject.toml allows
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python build/minimums
	$(BIN)/uv pip install --quiet --python build/minimums --resolution lowest-direct -e ".[test]"
	build/minimums/bin/python $(PYTEST)

bench: .venv/installed-test ## Measure speed against the textbook loop and other packages
	$(INSTALL) --target .venv/peers --upgrade --no-deps -r benchmarks/peers.txt
	$(INSTALL) --target .venv/peers --upgrade --no-deps focus-cpt==0.1.11 2>/dev/null \
		|| echo "focus-cpt is left out: it needs Qhull's headers (Debian: libqhull-dev)."
	PYTHONPATH=.venv/peers $(BIN)/python -m benchmarks

promises: .venv/installed ## Measure every promise, and write docs/promises.md
	$(BIN)/python -m benchmarks.promises

lab: .venv/installed-lab ## Open JupyterLab on the start page
	$(RUN) $(BIN)/jupyter lab --ip=127.0.0.1 --LabApp.default_url=/lab/tree/notebooks/index.ipynb \
		$$(test $$(id -u) = 0 && echo --allow-root)

lint: .venv/installed-test ## Run ruff on everything and mypy on the library
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

clean: ## Remove build/ and the caches; keep .venv and figures/
	rm -rf build dist .pytest_cache .mypy_cache .ruff_cache .hypothesis
	find . -name .venv -prune -o -name __pycache__ -prune -exec rm -rf {} +

.venv/installed: pyproject.toml constraints.txt
	@test -x $(BIN)/pip || { $(BASE_PYTHON) .ci/check_python.py && $$python -m venv .venv; }
	$(INSTALL) --no-compile -e .
	@# pip would compile on one core, and the packages' own tests too.
	@$(BIN)/python -m compileall -qq -j 0 -x '/(tests|third_party)/' .venv/lib || true
	@touch $@

.venv/installed-%: .venv/installed
	$(INSTALL) -e ".[$*]"
	@touch $@
