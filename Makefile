PYTHON ?= python3
BIN := .venv/bin
SOURCES := pyproject.toml $(shell find gtfs_seat adapters sample_feeds -type f -not -path '*/__pycache__/*')
# Users have no compiler, so every dependency must come as a wheel. json2html has none, but is plain Python.
WHEELS := --only-binary :all: --no-binary json2html

.PHONY: demo test lint docs lowest platforms build/installed

demo: $(or $(wildcard .venv/dev-installed),.venv/installed)
	$(BIN)/gtfs-seat demo

test: .venv/dev-installed
	$(BIN)/pytest --numprocesses auto --dist loadfile

lint: build/installed
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	cp tests/typed_script.py $<
	cd $< && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p gtfs_seat -m typed_script
	cd $< && ../../$(BIN)/lint-imports --no-cache --no-logo ../../pyproject.toml
	$(BIN)/mypy qgis_plugin benchmarks docs/*.py --follow-imports silent

docs: build/installed
	$(BIN)/mkdocs build --strict

# The demo, on the oldest release of each dependency that pyproject.toml allows.
lowest: .venv/dev-installed
	rm -rf build/lowest build/lib
	$(BIN)/uv venv --quiet --python $(BIN)/python build/lowest
	$(BIN)/uv pip install --python build/lowest --resolution lowest-direct $(WHEELS) -r pyproject.toml --extra omx --extra cluster
	$(BIN)/pip install --quiet --no-deps --target $$(echo build/lowest/lib/*/site-packages) .
	cd build/lowest && bin/python -c "import distributed, gtfs_kit, h5py, python_calamine, xlsxwriter"
	cd build/lowest && bin/python -m gtfs_seat demo

# pip takes the newest release even if it has no wheel. So choose as pip does, and then ask for wheels.
platforms: export MACOSX_DEPLOYMENT_TARGET = 14.0
platforms: .venv/dev-installed
	set -e; mkdir -p build; for python in 3.11 3.13; do \
	for system in x86_64-pc-windows-msvc aarch64-apple-darwin x86_64-apple-darwin; do \
	    echo "Python $$python on $$system"; \
	    resolve="$(BIN)/uv pip compile --quiet --python-platform $$system --python-version $$python"; \
	    $$resolve pyproject.toml --extra omx --extra cluster >build/chosen.txt; \
	    $$resolve $(WHEELS) build/chosen.txt >/dev/null; \
	done; done

# adapters/ lies inside gtfs_seat only once installed, so the tools that read source look at an installed copy.
build/installed: .venv/dev-installed
	rm -rf $@ build/lib
	$(BIN)/pip install --quiet --no-deps --no-compile --target $@ .

$(BIN)/pip:
	$(PYTHON) -m venv .venv

# Editors cannot follow an editable install of this layout, so users get an ordinary one.
.venv/installed: $(SOURCES) | $(BIN)/pip
	rm -rf build/lib
	$(BIN)/pip install --quiet .
	touch $@

.venv/dev-installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
