# Every target sets up .venv by itself. `make help` lists them.
PYTHON ?= python3
OUT = figures
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

# A variable counts only when given on the command line: DATA or SEED may be in the environment.
given = $(if $(filter command line,$(origin $1)),$($1))
parameter = $(if $(call given,$1),-p $2 "$($1)")
PARAMETERS = $(call parameter,RUNS,runs) $(call parameter,SEED,seed) \
	$(call parameter,ALPHA,alpha) $(call parameter,P1,p1) $(call parameter,WORKERS,workers) \
	$(call parameter,SCHEDULER,scheduler) $(call given,ARGS)
OWN_DATA = $(call parameter,COLUMN,column) $(call parameter,TIME,time) \
	$(call parameter,MODEL,model) $(call parameter,MEAN,mean) $(call parameter,LOWER,lower) \
	$(call parameter,UPPER,upper) $(call parameter,SIGMA,sigma) $(call parameter,ARL,arl) \
	$(call parameter,MIN_CHANGE,min_change) $(call parameter,DIRECTION,direction)

.PHONY: help figures report html lab test test-browser test-install bench lint clean

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-13s %s\n", $$1, $$2}' Makefile

figures: .venv/installed ## Recompute figures/. Takes OUT ONLY RUNS SEED ALPHA P1 WORKERS SCHEDULER
	@$(BIN)/ereplica figures --out "$(OUT)" --build build/notebooks \
		$(if $(call given,ONLY),--only "$(ONLY)") $(PARAMETERS)

report: .venv/installed ## Analyse FILE. Takes COLUMN TIME MODEL MEAN LOWER UPPER SIGMA MIN_CHANGE DIRECTION ARL
	$(if $(call given,FILE),,$(error Name your data, as in: make report FILE=rates.csv))
	@$(BIN)/ereplica report "$(FILE)" $(if $(call given,OUT),--out "$(OUT)") $(OWN_DATA) $(PARAMETERS)

html: .venv/installed ## Build every notebook, executed, into build/html
	@$(BIN)/ereplica site $(PARAMETERS)

test: .venv/installed-test ## Run the tests, and every notebook at a small size
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal

test-browser: .venv/installed-test .venv/installed-browser ## Drive JupyterLab and the site in chromium
	$(BIN)/python -m pytest -q tests/browser/test_*.py

test-install: .venv/installed-test ## Install from a wheel and from git, and use the result
	$(BIN)/python -m pytest -q tests/install/test_*.py

bench: .venv/installed-test ## Measure speed against the textbook loop and other packages
	$(INSTALL) --target .venv/peers --upgrade --no-deps -r benchmarks/peers.txt
	PYTHONPATH=.venv/peers $(BIN)/python -m benchmarks

lab: .venv/installed ## Open JupyterLab on the start page
	$(BIN)/jupyter lab --ip=127.0.0.1 --LabApp.default_url=/lab/tree/notebooks/index.ipynb \
		$$(test $$(id -u) = 0 && echo --allow-root) $(call given,ARGS)

lint: .venv/installed-test ## Run ruff on everything and mypy on the library
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

clean: ## Remove build/ and the caches; keep .venv and figures/
	rm -rf build dist .pytest_cache .mypy_cache .ruff_cache .hypothesis
	find . -name .venv -prune -o -name __pycache__ -prune -exec rm -rf {} +

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ereplica needs Python 3.11 or later: set PYTHON=...")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(INSTALL) -e .
	@touch $@

.venv/installed-%: .venv/installed
	$(INSTALL) -e ".[$*]"
	@touch $@
