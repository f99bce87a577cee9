PYTHON ?= python3
NEWEST_PYTHON = 3.14
NEWEST_VENV ?= .venv-newest
QUICK_TESTS = -n auto --dist loadfile --no-loadscope-reorder -m "not examples and not slow"
GMSH_LIBRARIES = libgl1 libglu1-mesa libxcursor1 libxft2 libxinerama1 libxfixes3 libxrender1 libfontconfig1 libgomp1

# $(call apt_install,PACKAGES): as root with apt, install them; otherwise say how, and fail.
apt_install = if [ "$$(id -u)" = 0 ] && command -v apt-get >/dev/null; then \
	apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $(1); \
	else echo "System packages are missing. On Debian or Ubuntu, run:"; \
	echo "  sudo apt-get install $(1)"; false; fi
need_gmsh = $(1)/bin/python -c "import gmsh" 2>/dev/null || $(call apt_install,$(GMSH_LIBRARIES))

# Every worker process imports surfscan, and should not compile it anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-lowest test-newest examples docs benchmark lint

demo: .venv-demo/installed
	@$(call need_gmsh,.venv-demo)
	.venv-demo/bin/surfscan rate sample_scans -o surfscan-results --thickness 1mm --top-notches 3 \
		--material AlSi10Mg --load-ratio=-1 --residual-stress=81

test: .venv/installed
	@$(call need_gmsh,.venv)
	@command -v chromium >/dev/null || $(call apt_install,chromium) || echo "The browser tests will be skipped."
	@command -v ccx >/dev/null || $(call apt_install,calculix-ccx) || echo "The CalculiX test will be skipped."
	.venv/bin/pytest $(QUICK_TESTS)

test-slow: .venv/installed
	@$(call need_gmsh,.venv)
	.venv/bin/pytest -n auto -m slow

# The main job, on the lowest version of each dependency that pyproject.toml declares.
test-lowest: .venv-lowest/installed
	@$(call need_gmsh,.venv-lowest)
	.venv-lowest/bin/surfscan rate sample_scans -o build/lowest --force --thickness 1mm --material AlSi10Mg
	.venv-lowest/bin/surfscan export build/lowest/strut -o build/lowest-export

# The quick tests on the newest Python, with every library brought up to date first.
test-newest: $(NEWEST_VENV)/pyvenv.cfg
	$(NEWEST_VENV)/bin/pip install --quiet --upgrade --upgrade-strategy eager --editable ".[test]"
	@$(call need_gmsh,$(NEWEST_VENV))
	$(NEWEST_VENV)/bin/pytest $(QUICK_TESTS)

examples: .venv/installed
	@$(call need_gmsh,.venv)
	.venv/bin/pytest -n auto -m examples

docs: .venv/installed
	.venv/bin/mkdocs build
	@echo "The manual: build/site/index.html"

# Speed and memory beside the last release. To choose: make benchmark CASES="batch default --scan FOLDER"
benchmark: .venv/installed
	@$(call need_gmsh,.venv)
	.venv/bin/python -m pipelines.benchmarks.beside_release $(CASES); status=$$?; \
		$(if $(CASES),,.venv/bin/python -m pipelines.benchmarks.large_map &&) exit $$status

lint: .venv/installed
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports --no-cache

.venv-demo/installed: pyproject.toml
	$(PYTHON) -m venv .venv-demo
	.venv-demo/bin/pip install --quiet --editable .
	touch $@

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet --editable ".[test,docs]"
	touch $@

$(NEWEST_VENV)/pyvenv.cfg:
	@if python$(NEWEST_PYTHON) -c "" 2>/dev/null; then \
		python$(NEWEST_PYTHON) -m venv $(NEWEST_VENV); \
	elif command -v micromamba >/dev/null; then \
		micromamba create --quiet --yes --override-channels --channel conda-forge \
			--prefix "$(abspath $(NEWEST_VENV))/python" python=$(NEWEST_PYTHON) && \
		$(NEWEST_VENV)/python/bin/python -m venv $(NEWEST_VENV); \
	else \
		echo "Install Python $(NEWEST_PYTHON) as python$(NEWEST_PYTHON), or micromamba, which can fetch it."; \
		false; \
	fi

.venv-lowest/installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv-lowest
	sed -n '/^dependencies/,/^]/s/ *"\(.*\)>=\(.*\)",/\1==\2/p' $< > .venv-lowest/lowest.txt
	.venv-lowest/bin/pip install --quiet --constraint .venv-lowest/lowest.txt --editable .
	touch $@
