PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
LOWEST ?= out/lowest

.PHONY: install demo test test-lowest lint bench experiments shipped

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet $(PIP_FLAGS) --constraint constraints.txt --editable ".[cluster,parquet,bench,dev]"
	touch $@

demo: install
	$(BIN)/surrogate run experiments/demo.toml --out out/demo

test: install
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile --quiet

# The tests with every direct dependency at its lower bound, in an environment of their own.
# Those releases have no wheels past Python 3.12, and on Linux that torch brings gigabytes of CUDA.
test-lowest:
	$(PYTHON) -m venv $(LOWEST)
	grep -oE '"[][A-Za-z0-9_-]+>=[0-9.]+' pyproject.toml \
		| sed -E 's/"//; s/\[.*\]//; s/>=/==/' > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/pip install --quiet --constraint $(LOWEST)/constraints.txt --editable ".[cluster,parquet,bench,dev]"
	OMP_NUM_THREADS=1 NUMBA_CACHE_DIR=$(abspath $(LOWEST))/numba $(LOWEST)/bin/pytest --quiet

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: install
	$(BIN)/python -m experiments.benchmarks

experiments: install
	$(BIN)/python -m experiments

# Train the surrogates that ship in the package again, and measure them.
shipped: install
	for name in black_scholes_american heston_american; do \
		$(BIN)/surrogate run experiments/$$name.toml --out out/$$name --force && \
		cp out/$$name/surrogate.nc surrogate/shipped/$$name.nc || exit 1; \
	done
	$(BIN)/python -m experiments.shipped
	$(BIN)/python -m experiments.shipped_heston
