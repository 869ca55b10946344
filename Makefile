# `make run` and `make test` install what is missing first.
MPIRUN ?= mpirun
RANKS ?= $(shell scripts/cores.sh)
PROGRAM := $(or $(CARGO_TARGET_DIR),target)/release/scft-mpi
WITH_PYTHON := SCFT_MPI=$(abspath $(PROGRAM)) scripts/python.sh test

export MPIRUN
export PATH := $(PATH):$(HOME)/.cargo/bin
# Open MPI refuses root, as in a container, and more ranks than cores, unless it is told.
export OMPI_ALLOW_RUN_AS_ROOT := 1
export OMPI_ALLOW_RUN_AS_ROOT_CONFIRM := 1
export OMPI_MCA_rmaps_base_oversubscribe := 1
export PRTE_MCA_rmaps_default_mapping_policy := :oversubscribe

.PHONY: run test validate random paper pictures bench build setup

run: build
	$(MPIRUN) -n $(RANKS) $(PROGRAM) configs/gyroid.yaml --output out/dg --overwrite

test: setup
	scripts/setup.sh --python
	cargo test --release --locked
	$(WITH_PYTHON) -m pytest -q -m "not slow"

validate: setup
	scripts/setup.sh --python --browser
	cargo test --release --locked -- --include-ignored --nocapture --skip validate::random
	$(WITH_PYTHON) -m pytest -q --durations 3

random: setup
	cargo test --release --locked --test suite validate::random -- --ignored --nocapture --test-threads 1

paper: build
	scripts/paper.sh $(PROGRAM) out/paper

pictures: build
	scripts/setup.sh --python
	$(WITH_PYTHON) scripts/pictures.py out/pictures docs/images

bench: build
	$(PROGRAM) bench --output out

build: setup
	cargo build --release --locked

setup:
	@scripts/setup.sh
