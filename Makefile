# Each target sets up what it needs in a virtual environment. PYTHON must be 3.10 or newer.
PYTHON ?= python3
VENV ?= .venv
PORT ?= 8080
BIN := $(VENV)/bin
# A ROS install that is sourced in this shell must not mix with the ROS wheels.
CLEAN := env -u PYTHONPATH -u AMENT_PREFIX_PATH -u LD_LIBRARY_PATH -u RMW_IMPLEMENTATION -u ROS_DISTRO
# Without a domain, the simulation and the tests each pick one of their own.
LOCAL := $(CLEAN) -u ROS_DOMAIN_ID ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST
# The tests start hundreds of processes, which should not each compile the package.
PYTEST := env -u PYTHONDONTWRITEBYTECODE $(LOCAL) $(BIN)/python -m pytest -n 2 --dist worksteal
# Each distribution's wheels need a few more to generate messages than they declare.
DISTRO ?= ros-ament-cmake-ros-core
JAZZY := 'numpy==1.26.*' ros-rclpy==7.1.6 ros-nav-msgs==5.3.6 \
	ros-ament-cmake-gmock ros-ament-cmake-gtest ros-ament-cmake-pytest ros-python-cmake-module

.PHONY: sim view test test-ros test-core lint test-jazzy bench clean

sim: $(VENV)/.sim
	$(LOCAL) $(BIN)/python -m rpc_ros sim $(ARGS)

view: $(VENV)/.view
	$(LOCAL) $(BIN)/python -m rpc_ros sim --view $(PORT) $(ARGS)

# The ROS tests mostly wait, so the others run beside them on what they leave of the processor.
test: $(VENV)/.dev
ifdef ARGS
	$(PYTEST) $(ARGS)
else
	$(MAKE) --no-print-directory --keep-going --jobs 2 test-ros test-core
endif

test-ros: $(VENV)/.dev
	$(PYTEST) -m ros

test-core: $(VENV)/.dev
	nice -n 19 $(PYTEST) -m 'not ros'

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(CLEAN) $(BIN)/mypy
	$(CLEAN) $(BIN)/mypy --follow-imports=silent launch/sim.launch.py
	$(CLEAN) $(BIN)/mypy --follow-imports=silent launch/vehicle.launch.py

test-jazzy:
	$(MAKE) test VENV=.venv-jazzy DISTRO="$(JAZZY)" ARGS="-m ros $(ARGS)"

bench: $(VENV)/.dev
	$(LOCAL) $(BIN)/python -m rpc_ros bench $(ARGS)

clean:
	rm -rf .venv .venv-jazzy build dist install log out *.egg-info

$(BIN)/python:
	$(CLEAN) $(PYTHON) -m venv $(VENV)

$(VENV)/.sim: setup.py | $(BIN)/python
	$(CLEAN) $(BIN)/python -m pip install --quiet -e '.[ros]'
	touch $@

$(VENV)/.view: setup.py | $(BIN)/python
	$(CLEAN) $(BIN)/python -m pip install --quiet -e '.[ros,view]'
	touch $@ $(VENV)/.sim

$(VENV)/.dev: setup.py | $(BIN)/python
	$(CLEAN) $(BIN)/python -m pip install --quiet -e '.[ros,bench,bags,gps,view,test,dev]' $(DISTRO)
	touch $@ $(VENV)/.sim $(VENV)/.view
