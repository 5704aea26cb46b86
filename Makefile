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

.PHONY: help figures test lab lint clean

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-13s %s\n", $$1, $$2}' Makefile

figures: .venv/installed ## Recompute figures/. Takes OUT ONLY RUNS SEED ALPHA P1 WORKERS SCHEDULER
	@$(BIN)/ereplica figures --out "$(OUT)" --build build/notebooks \
		$(if $(call given,ONLY),--only "$(ONLY)") $(PARAMETERS)

test: .venv/installed-test ## Run the tests, and every notebook at a small size
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal

lab: .venv/installed ## Open JupyterLab
	$(BIN)/jupyter lab $(call given,ARGS)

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
