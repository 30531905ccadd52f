PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNEL := $(wildcard core/ggp/_kernel/*.py core/ggp/_kernel/*.pxd)
SEEDS ?= 20000
FIRST ?= 0
JOBS ?= 2

.PHONY: example test sweep lint benchmark clean

example: $(VENV)/.installed
	$(BIN)/python examples/alkylation.py

test: $(VENV)/.installed
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2

# make sweep SEED=17 reruns one model with its log; RECORD=answers.jsonl keeps every answer.
sweep: $(VENV)/.installed
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 PYTHONPATH=tests $(BIN)/python -m sweep \
		--seeds $(SEEDS) --first $(FIRST) --jobs $(JOBS) $(if $(SEED),--seed $(SEED)) $(if $(RECORD),--record "$(RECORD)")

lint: $(VENV)/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# make benchmark PROBLEMS=folder/of/nl/files LIMIT=10
benchmark: $(VENV)/.installed
	$(BIN)/python -c "import pyscipopt" 2>/dev/null || $(BIN)/python -m pip install --quiet pyscipopt
	$(BIN)/python benchmarks/run.py $(if $(PROBLEMS),"$(PROBLEMS)") $(if $(LIMIT),--limit $(LIMIT))

# An editable install compiles the node loop in place, so it is repeated when that changes.
$(VENV)/.installed: pyproject.toml setup.py $(KERNEL)
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

clean:
	rm -rf $(VENV) build dist *.egg-info core/ggp/_kernel/*.c core/ggp/_kernel/*.so
