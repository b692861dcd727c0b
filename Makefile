PYTHON ?= python3
PORT =
ARGS =

BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable

.PHONY: help demo test lint broker bench soak simulation accuracy machines papers python kafka

help:
	@echo "make demo     watch a simulated plant in the console. Its metrics are on PORT=8000"
	@echo "make test     run every test. Needs Java 17 and Maven"
	@echo "make lint     run ruff, strict mypy and import-linter"
	@echo "make broker   run a throwaway Apache Kafka on PORT=9092, or three with ARGS='--nodes 3'. Needs Java 17 and Maven"
	@echo "make bench    measure throughput on Apache Kafka. Needs Java 17 and Maven"
	@echo "make soak     kill and pause workers and brokers, and compare with a clean run. Needs Java 17 and Maven"
	@echo "make simulation  try thousands of orders of faults on a model of Kafka, for a minute"
	@echo "make accuracy score the detectors on healthy sensors, known faults, NAB and SKAB"
	@echo "make machines score wear detection on public machine data and on simulated machines"
	@echo "make papers   rerun the published experiments and draw their figures"
	@echo "ARGS='...' passes flags on. PYTHON=python3.13 chooses the interpreter."

demo: .venv/.installed
	@$(BIN)/tailwatch demo $(if $(PORT),--port $(PORT)) $(ARGS)

test: kafka .venv/.installed-dev
	@command -v kcat >/dev/null || echo "No kcat, so its tests are skipped: apt-get install kcat, or brew install kcat" >&2
	@command -v promtool >/dev/null || \
		echo "No promtool, so its tests are skipped: apt-get install prometheus, or brew install prometheus" >&2
	@# Tests start hundreds of processes, which may not be allowed to write bytecode themselves.
	@$(BIN)/python -m compileall -q consumer detectors tests/support
	$(BIN)/pytest --numprocesses 2 --dist loadfile $(ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

broker: python
	@exec $(PYTHON) -m tests.support.serve_kafka $(if $(PORT),--port $(PORT)) $(ARGS)

bench: kafka .venv/.installed-dev
	@$(BIN)/python -m benchmarks.throughput $(ARGS)

soak: kafka .venv/.installed-dev
	@$(BIN)/python -m benchmarks.soak $(ARGS)

simulation: .venv/.installed-dev
	@$(BIN)/python -m tests.simulation $(ARGS)

accuracy: .venv/.installed-dev
	@$(BIN)/python -m benchmarks.accuracy $(ARGS)

machines: .venv/.installed-dev
	@$(BIN)/python -m benchmarks.machines $(ARGS)

papers: .venv/.installed-dev
	@$(BIN)/python -m benchmarks.papers $(ARGS)

python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
		echo "Tailwatch needs Python 3.11 or later, and '$(PYTHON)' is missing or older." >&2; \
		echo "Install one, and name it if need be: make PYTHON=python3.13" >&2; exit 1; }

kafka: python
	@$(PYTHON) -m tests.support.broker_jars

# pip is the last thing that venv writes, so an attempt that failed half-way is made again.
$(BIN)/pip:
	@$(MAKE) --no-print-directory python
	@$(PYTHON) -m venv .venv || { echo "Cannot create .venv. On Debian: apt-get install python3-venv" >&2; exit 1; }

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Tailwatch into .venv..." >&2
	@$(INSTALL) '.[console]' >&2
	@touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Tailwatch and its development tools into .venv..." >&2
	@$(INSTALL) '.[dev]' >&2
	@touch $@ .venv/.installed
