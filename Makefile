PYTHON ?= python3
PYRANODE_DATA ?= ../shared
BIN := .venv/bin
STUBS_VERSION := 1.25.0.post4
PICO := $(if $(shell command -v npm),.cache/pico/micropython.uf2)
UNIX_PORT := $(if $(shell command -v micromamba),.cache/unix/bin/micropython)
BOARD_TESTS := tests/system/test_board.py tests/system/test_board_selftest.py
export PATH := $(PATH):$(CURDIR)/.cache/unix/bin

.PHONY: demo docs test test-tools test-board test-month mutants lint vectors train

demo: .venv/.run $(UNIX_PORT)
	$(BIN)/pyranode demo $(ARGS)

# One thread each, because every core has a worker. Many tests start the command, which is compiled
# beforehand in case Python is set to keep no bytecode.
test: export OPENBLAS_NUM_THREADS = 1
test: test-tools
	$(BIN)/python -m compileall -q host shared/pyranode_core
	$(BIN)/pytest -n auto --dist worksteal $(if $(CI),,-m "not slow") $(ARGS)

test-tools: .venv/.dev $(PICO) $(UNIX_PORT)

test-board: .venv/.dev $(PICO)
	$(BIN)/pytest -n auto --dist worksteal $(BOARD_TESTS) $(ARGS)

test-month: .venv/.dev $(UNIX_PORT)
	PYRANODE_REPLAY_DAYS=30 $(BIN)/pytest -n auto tests/system/test_demo.py -k measured_days

mutants: .venv/.mutants $(UNIX_PORT)
	$(BIN)/python tests/mutants.py $(ARGS)

lint: .venv/.dev .cache/stubs/rp2-rpi-pico-w .cache/stubs/esp32
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo --cache-dir .cache/imports
	$(BIN)/mypy
	for stubs in $(filter .cache/%,$^); do \
		STUBS=$$stubs $(BIN)/mypy --config-file firmware/mypy.ini --cache-dir $$stubs.cache || exit; \
	done

docs: .venv/.docs
	$(BIN)/sphinx-build -q -E --fail-on-warning -c docs -d build/doctrees . build/site
	@echo "The manual begins at build/site/docs/index.html." >&2

vectors: .venv/.dev
	$(BIN)/python shared/vectors/generate.py

train: .venv/.run
	PYTHONPATH=host $(BIN)/python -m pyranode_training $(PYRANODE_DATA)/stations host/pyranode/data

bench-device bench-channels: $(PICO)

bench-screen: .venv/.bench

bench-%: .venv/.dev $(UNIX_PORT)
	PYTHONPATH=tests:host/pyranode/board/simulator $(BIN)/python -m benchmarks.$* $(ARGS)

.venv/.run: pyproject.toml
	@echo "Installing into .venv, which takes a minute or two." >&2
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q --disable-pip-version-check -e . >&2
	touch $@

.venv/.dev: .venv/.run
	$(BIN)/pip install -q --disable-pip-version-check -e '.[dev]' >&2
	touch $@

.venv/.docs: .venv/.run
	$(BIN)/pip install -q --disable-pip-version-check -e '.[docs]' >&2
	touch $@

.venv/.bench: .venv/.dev
	$(BIN)/pip install -q --disable-pip-version-check -e '.[bench]' >&2
	touch $@

.venv/.mutants: .venv/.dev
	$(BIN)/pip install -q --disable-pip-version-check -e '.[mutants]' >&2
	touch $@

.cache/stubs/%: | .venv/.run
	$(BIN)/pip install -q --disable-pip-version-check --target $@ 'micropython-$*-stubs==$(STUBS_VERSION)'

.cache/unix/bin/micropython:
	micromamba create -q -y -p "$(CURDIR)/.cache/unix" --override-channels -c conda-forge micropython=1.28 >&2 \
		|| echo "conda-forge gave no MicroPython, so another build is used if there is one." >&2

.cache/pico/micropython.uf2: | .venv/.dev
	$(BIN)/python tests/support/pico_cache.py $(@D) >&2
