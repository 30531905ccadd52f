PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNEL := $(wildcard core/ggp/_kernel/*.py core/ggp/_kernel/*.pxd)
SEEDS ?= 20000
FIRST ?= 0
JOBS ?= 2

.PHONY: docs wheel example test sweep lint benchmark clean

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

docs: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet sphinx myst-parser furo
	$(BIN)/python -m pytest -q tests/test_docs.py -k test_page
	$(BIN)/python -m sphinx --quiet --fresh-env --fail-on-warning docs build/docs

# The wheel is tried in an environment of its own, with no compiler on the path.
wheel:
	rm -rf build/wheel
	$(PYTHON) -m venv build/wheel/tools
	build/wheel/tools/bin/python -m pip install --quiet build auditwheel patchelf
	GGP_STABLE_ABI=1 build/wheel/tools/bin/python -m build --outdir build/wheel/raw
	PATH="$(CURDIR)/build/wheel/tools/bin:$$PATH" auditwheel repair --wheel-dir build/wheel/new build/wheel/raw/*.whl
	$(PYTHON) -m venv build/wheel/trial
	PATH= build/wheel/trial/bin/python -m pip install --quiet --only-binary :all: build/wheel/new/*.whl pytest mpmath
	PATH= build/wheel/trial/bin/python -I -m pytest -q -p no:cacheprovider --noconftest tests/kernel/test_arithmetic.py
	PATH= build/wheel/trial/bin/python -I examples/alkylation.py
	mkdir -p dist
	cp build/wheel/new/*.whl dist

# An editable install compiles the node loop in place, so it is repeated when that changes.
$(VENV)/.installed: pyproject.toml setup.py $(KERNEL)
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

clean:
	rm -rf $(VENV) build dist docs/generated *.egg-info core/ggp/_kernel/*.c core/ggp/_kernel/*.so
