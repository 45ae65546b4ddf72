# make verify ARGS="thm2.ls --seed 1"   passes arguments on
# make verify TORCH=                    leaves torch out: only Adam, and GIA on a network, need it
PYTHON ?= python3
VENV ?= .venv
TORCH ?= torch==2.13.0
BIN := $(VENV)/bin

.PHONY: verify test lint proofs schema matrix solvers bench mutation env clean

verify: env
	$(BIN)/vflproofs verify $(ARGS)

test: env
	$(BIN)/pytest $(ARGS)

lint: env
	$(BIN)/tox run -e lint,types

# Needs Coq: see docs/proofs.md.
proofs: $(VENV)/.installed
	$(BIN)/python -m vflproofs.proofs.build

schema: $(VENV)/.installed
	$(BIN)/python -m vflproofs.schema > docs/results.schema.json

matrix: env
	$(BIN)/tox run $(ARGS)

# The solver claims of `make matrix`. Only one goes through tox, which builds an environment for each.
solvers: $(VENV)/.installed
	$(BIN)/pip install --quiet cvxopt
	for solver in clarabel scs cvxopt osqp; do \
	  $(BIN)/pytest properties -q -m solver --solver=$$solver --out=reports/tox/$$solver || exit; \
	done
	$(BIN)/tox run -e highs
	$(BIN)/vflproofs report reports/tox --out reports/solvers

bench: $(VENV)/.installed
	$(BIN)/python benchmarks/speed.py $(ARGS)

mutation: env
	$(BIN)/pip install --quiet mutmut==3.10.0
	$(BIN)/python benchmarks/mutation.py $(ARGS)

env: $(VENV)/.installed $(if $(TORCH),$(VENV)/.torch)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("vflproofs needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@

$(VENV)/.torch: | $(VENV)/.installed
	$(BIN)/pip install --quiet '$(TORCH)'
	@touch $@

clean:
	rm -rf .venv .tox .*_cache .hypothesis build dist
