# `make demo` and `make test` set up all they need in a virtual environment.
# With ROS sourced they use that ROS; without, the PyPI wheels: WHEELS=ros (Kilted) or jazzy.
PYTHON ?= python3
WHEELS ?= ros

ifdef ROS_DISTRO
VENV := .venv-sourced-$(ROS_DISTRO)
VENV_OPTIONS := --system-site-packages
# ROS's messages are compiled against the numpy that came with it.
REQUIREMENTS := ".[test]" "numpy==$(shell $(PYTHON) -c 'import numpy; print(numpy.__version__)')"
else
VENV := .venv-$(WHEELS)
REQUIREMENTS := ".[$(WHEELS),test]"
endif

.PHONY: demo test lint setup

demo: setup
	$(VENV)/bin/rcesc demo

test: setup
	$(VENV)/bin/python -m pytest -n 3 --dist worksteal -m "not slow"

lint: setup
	$(VENV)/bin/pip install --quiet ruff==0.17.8 mypy==2.5.0 types-PyYAML
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

setup: $(VENV)/.installed

$(VENV)/.installed: setup.py
	$(PYTHON) -m venv $(VENV_OPTIONS) $(VENV)
	touch $(VENV)/COLCON_IGNORE
	$(VENV)/bin/pip install --quiet --editable $(REQUIREMENTS) "pytest-xdist>=3.2"
	touch $@
