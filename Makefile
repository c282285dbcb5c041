# The everyday commands. docs/contributing.md describes them, and docs/building.md the CMake build.

BUILD ?= build
PREFIX ?= /usr/local
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)
CARGO_TARGET_DIR ?= target
FLANG ?= flang-new-19
FUZZ_SECONDS ?= 600

CARGO_BUILD := cargo build --release --lib --locked --target-dir $(CARGO_TARGET_DIR)
# Cargo's configuration can move the library, so its messages must say where it is.
FIND_LIBRARY := $(CARGO_BUILD) --quiet --message-format json | \
	sed -n 's|.*"\([^"]*\)/libvolterra\.a".*|\1|p'
VENV := $(BUILD)/venv
CONFIGURE := cmake -S . -DCMAKE_BUILD_TYPE=Release \
	-DVOLTERRA_CARGO_TARGET_DIR=$(abspath $(CARGO_TARGET_DIR))
CTEST := ctest --test-dir $(BUILD) --parallel $(JOBS) --output-on-failure --no-tests=error
PLATFORMS := PLATFORMS_DIR=$(abspath $(BUILD))/platforms JOBS=$(JOBS) FLANG=$(FLANG) \
	CARGO_TARGET_DIR=$(abspath $(CARGO_TARGET_DIR))

.PHONY: library run test lint test-rust test-c test-flang test-hosts test-platforms cmake-build \
	fortran-module docs fuzz bench dist install clean
.NOTPARALLEL:

library:
	$(CARGO_BUILD)

run: library
	mkdir -p $(BUILD)/run
	folder=$$($(FIND_LIBRARY)) && \
	$(CC) -O2 -Iinclude examples_c/variation_of_constants.c examples_c/study.c \
		-L"$$folder" -Wl,-rpath,"$$folder" -lvolterra -lm -o $(BUILD)/run/variation_of_constants
	$(BUILD)/run/variation_of_constants

test:
	scripts/require.sh for-tests
	scripts/side_by_side.sh '$(MAKE) lint test-rust' '$(MAKE) test-c'

lint: $(VENV)/installed
	cargo fmt --all --check
	cargo clippy --all-targets --locked -- -D warnings
	RUSTDOCFLAGS="-D warnings" cargo doc --no-deps --locked
	$(VENV)/bin/ruff check --no-cache .
	$(VENV)/bin/ruff format --no-cache --check .
	$(VENV)/bin/mypy --cache-dir $(BUILD)/mypy .
	$(VENV)/bin/python -B fortran/generate.py --check

test-rust:
	cargo test --locked
	VOLTERRA_SIMD=avx2 cargo test --locked --test operator -- sweep matrices host::trials host::kept
	VOLTERRA_SIMD=portable cargo test --locked --test operator -- tree_at_constant host::trials

test-c: cmake-build
	$(CTEST) --label-exclude 'flang|hosts'

test-flang:
	scripts/require.sh flang
	$(MAKE) cmake-build
	$(CTEST) --label-regex flang

test-hosts:
	scripts/require.sh for-hosts
	$(MAKE) cmake-build
	cmake --build $(BUILD) --target hosts
	$(CTEST) --label-regex hosts

test-platforms: dist
	$(PLATFORMS) tests/platforms/run.sh

cmake-build:
	scripts/require.sh for-tests
	$(CONFIGURE) -B $(BUILD) -DVOLTERRA_BUILD_TESTS=ON -DVOLTERRA_FLANG=$(FLANG)
	cmake --build $(BUILD) --parallel $(JOBS)

fortran-module: $(VENV)/installed
	$(VENV)/bin/python -B fortran/generate.py
	$(VENV)/bin/python -B fortran/reference.py

docs: $(BUILD)/docs/tools/bin/mdbook
	scripts/require.sh python
	python3 -B scripts/docs/build_site.py $(BUILD)/docs/tools $(BUILD)/docs

$(BUILD)/docs/tools/bin/mdbook:
	@command -v micromamba >/dev/null || { echo "volterra: please install micromamba" >&2; exit 1; }
	micromamba create --yes --quiet --prefix $(abspath $(BUILD))/docs/tools --override-channels \
		--channel conda-forge mdbook=0.5 katex=0.16

$(VENV)/installed: scripts/requirements.txt
	scripts/require.sh python
	python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --disable-pip-version-check --requirement $<
	touch $@

fuzz:
	VOLTERRA_FUZZ_SECONDS=$(FUZZ_SECONDS) cargo test --locked --test fuzz

bench:
	benches/run.sh

dist:
	$(PLATFORMS) scripts/platforms/dist.sh

install:
	scripts/require.sh cmake
	$(CONFIGURE) -B $(BUILD)/install
	cmake --build $(BUILD)/install
	cmake --install $(BUILD)/install --prefix $(PREFIX)

clean:
	rm -rf $(BUILD) dist
	cargo clean
