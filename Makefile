# Both targets set up all that they need in .venv.
PYTHON ?= python3
VENV := .venv
PIP := $(VENV)/bin/python -m pip --disable-pip-version-check
COMPILED := pyproject.toml setup.py $(shell find pyhal -name '*.pyx' -o -name '*.pxd' -o -name '*.[ch]')
PYNN_SDIST := build/pynn-0.13.0.tar.gz
# Where NEST has no wheel, the comparisons with it skip.
NEST := $(PIP) install --quiet --only-binary nest-simulator "nest-simulator>=3.10"

.PHONY: demo test lint

demo: $(VENV)/.installed
	$(VENV)/bin/pyhal demo

test: $(VENV)/.installed $(VENV)/.tools $(PYNN_SDIST)
	$(VENV)/bin/pytest -n auto --maxprocesses 4

lint: $(VENV)/.installed $(VENV)/.tools
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)
	$(PIP) install --quiet "pip>=25.1"

$(VENV)/.installed: $(COMPILED) | $(VENV)/pyvenv.cfg
	@echo "Installing PyHAL into $(VENV); compiling takes a minute or two."
	$(PIP) install --quiet --editable .
	touch $@

$(VENV)/.tools: pyproject.toml | $(VENV)/.installed
	$(PIP) install --quiet --group dev
	-$(NEST)
	touch $@

# PyNN's scenarios ship only in its source archive.
$(PYNN_SDIST): | $(VENV)/pyvenv.cfg
	$(PIP) download --quiet --no-deps --no-binary PyNN PyNN==0.13.0 --dest build
