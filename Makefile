PYTHON ?= python3
BIN := .venv/bin
DIST := dist

.PHONY: demo test test-long lint docs benchmark kernel dist

demo: .venv/.installed kernel
	$(BIN)/setsweep example leukemia --out demo

test: .venv/.installed-dev kernel
	$(BIN)/pytest -n 2 --dist worksteal -m "not long"

# Clusters, interrupted runs, and calibrations on real studies.
test-long: .venv/.installed-dev kernel
	$(BIN)/pytest -n 2 --dist worksteal -m long

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict

# Rewrites the pages that are made from the code.
docs: .venv/.installed-dev
	$(BIN)/python docs/generate.py

benchmark: .venv/.installed-dev kernel
	$(BIN)/python tests/benchmarks/run.py $(NAMES)

# The sdist, and from that one wheel for all Pythons, which auditwheel checks and tags.
dist: | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check auditwheel build patchelf
	rm -f $(DIST)/setsweep-*
	$(BIN)/python -m build --outdir $(DIST)
	PATH="$(abspath $(BIN)):$$PATH" auditwheel repair --wheel-dir $(DIST) $(DIST)/*-none-linux_*.whl
	rm $(DIST)/*-none-linux_*.whl

# Compiles the C kernel if its sources have changed. Without a compiler, NumPy does its work.
kernel:
	-@$(PYTHON) tasks/setsweep_tasks/kernels/building.py

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "setsweep needs Python 3.11 or later: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ .venv/.installed
