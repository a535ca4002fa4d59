# Both targets set up all that they need in .venv.
PYTHON ?= python3
VENV := .venv
PIP := $(VENV)/bin/python -m pip --disable-pip-version-check
COMPILED := pyproject.toml setup.py $(shell find pyhal firmware_stubs -name '*.pyx' -o -name '*.pxd' -o -name '*.[ch]')
PYNN_SDIST := build/pynn-0.13.0.tar.gz
# Without bytecode for thousands of unused modules, an install takes half the time.
# Python must then be free to keep that of the used ones.
unexport PYTHONDONTWRITEBYTECODE
INSTALL := $(PIP) install --quiet --no-compile

.PHONY: demo test lint tools

demo: $(VENV)/.installed
	$(VENV)/bin/pyhal demo

test: tools
	$(VENV)/bin/pytest -n auto --maxprocesses 4 --dist worksteal

lint: tools
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports

tools: $(VENV)/.installed $(VENV)/.tools $(PYNN_SDIST)

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) "pip>=25.1"

$(VENV)/.installed: $(COMPILED) | $(VENV)/pyvenv.cfg
	@echo "Installing PyHAL into $(VENV); compiling takes a minute or two."
	$(INSTALL) --editable .
	touch $@

# Where a peer has no wheel, the tests with it skip.
$(VENV)/.tools: pyproject.toml | $(VENV)/.installed
	$(INSTALL) --group dev
	-$(INSTALL) --only-binary :all: --group peers
	touch $@

# PyNN's scenarios ship only in its source archive.
$(PYNN_SDIST): | $(VENV)/pyvenv.cfg
	$(PIP) download --quiet --no-deps --no-binary PyNN PyNN==0.13.0 --dest build
