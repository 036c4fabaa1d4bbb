# `make demo` and `make test` set up all they need in a venv of their own.
PYTHON ?= python3
# The distribution of the ROS wheels: kilted or jazzy.
DISTRO ?= kilted
VENV ?= .venv-$(DISTRO)

# A sourced ROS installation, or another venv of ROS wheels, must not leak into this one.
unexport AMENT_PREFIX_PATH CMAKE_PREFIX_PATH LD_LIBRARY_PATH PYTHONPATH
unexport RMW_IMPLEMENTATION ROS_DISTRO _ROS_WHEELS_BOOTSTRAP_COMPLETE

BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
WHEELS := environment/$(DISTRO).txt environment/$(DISTRO)-build.txt
INTERFACES := tf2_msgs geographic_msgs robot_localization
KERNEL := $(wildcard tsf_ros/kernel/*.pyx tsf_ros/kernel/*.pxi tsf_ros/kernel/*/*.pxi \
	tsf_ros/sensors/*/*.pyx)

.PHONY: test lint demo bench matrix venv clean

test: lint venv
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

lint: $(VENV)/.tools venv
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(BIN):$$PATH" cython-lint $(KERNEL)
	$(BIN)/mypy

demo: venv
	$(BIN)/python -m tsf_ros.nodes.demo --output output/demo

# Every install route, or those that LEGS names, on the last commit.
matrix:
	environment/matrix $(LEGS)

# One BLAS thread, so that CPU time is the work's own.
bench: export OPENBLAS_NUM_THREADS = 1
bench: venv
	$(INSTALL) --editable ".[bench]"
	$(BIN)/python -m benchmarks.estimators
	$(BIN)/python -m benchmarks.replay
	$(BIN)/python -m benchmarks.nodes

venv: $(VENV)/.package

clean:
	rm -rf .venv-* build *.egg-info tsf_ros/kernel/*.so tsf_ros/sensors/*/*.so

$(VENV)/.ros: $(WHEELS) $(shell find $(addprefix environment/,$(INTERFACES) wheels.cmake) -type f)
	@echo "Installing the ROS 2 $(DISTRO) wheels into $(VENV) and building $(INTERFACES)"
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) $(addprefix -r ,$(WHEELS))
	environment/install_interfaces $(VENV) $(INTERFACES)
	@touch $@

# An editable install: Python edits take effect at once, and kernel edits repeat this step.
$(VENV)/.package: $(VENV)/.ros setup.py package.xml pyproject.toml $(KERNEL)
	@echo "Installing tsf_ros and compiling its kernel"
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.tools: environment/tools.txt | $(VENV)/.package
	$(INSTALL) -r $<
	@touch $@
