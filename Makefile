# Every target first brings .venv up to date. docs/how-to/install.md has the details.

PYTHON ?= python3
BIN := .venv/bin
# How many files of tests run at once. test/support/lanes.py says why the third costs the others little.
WORKERS ?= 3

# .venv has a ROS of its own, which must not meet a sourced one or another environment's.
ifdef AMENT_PREFIX_PATH
unexport AMENT_PREFIX_PATH CMAKE_PREFIX_PATH COLCON_PREFIX_PATH RMW_IMPLEMENTATION ROS_DISTRO
endif
ifneq ($(AMENT_PREFIX_PATH)$(_ROS_WHEELS_BOOTSTRAP_COMPLETE),)
unexport PYTHONPATH LD_LIBRARY_PATH _ROS_WHEELS_BOOTSTRAP_COMPLETE
endif

export ROS_AUTOMATIC_DISCOVERY_RANGE ?= LOCALHOST

.PHONY: help bench docs demo demo-slcan demo-socketcan test setup lint lock types venv-runtime venv-dev

help:
	@echo "make demo    run the stack on simulated drives"
	@echo "make demo-slcan, make demo-socketcan    the same over a real transport"
	@echo "make test    run the tests; ARGS goes to pytest"
	@echo "make bench   measure the driver beside its peers; ARGS=--help for choices"
	@echo "make docs    build the manual as a site, in build/site"
	@echo "make setup   install everything into .venv and build the ROS types"
	@echo "make lint    check style, types and import rules"
	@echo "make lock    rewrite requirements/ from pyproject.toml; ARGS=--upgrade for new versions"

demo: types
	@$(BIN)/festo demo $(ARGS)

demo-slcan: types
	@$(BIN)/python tools/transport_demo.py slcan $(ARGS)

demo-socketcan: types
	@tools/socketcan_demo.sh $(ARGS)

test: setup
	@$(BIN)/pytest --numprocesses=$(WORKERS) $(ARGS)

bench: setup
	@$(BIN)/python -m bench $(ARGS)

# The tests' own types too: compiling them in the suite would starve the stacks that run beside it.
setup: venv-dev types
	@PYTHONPATH=test $(BIN)/python -c "from support import moveit_types; moveit_types.activate()"

docs: venv-dev
	@$(BIN)/python -m tools.manual
	@NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "Open build/site/index.html"

lint: venv-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

lock: venv-runtime
	@test -x $(BIN)/uv || $(BIN)/python -m pip install --quiet uv
	UV=$(BIN)/uv tools/lock.sh $(ARGS)

types: venv-runtime
	@$(BIN)/python -m festo_driver.rostypes

venv-runtime venv-dev: venv-%:
	@command -v $(PYTHON) >/dev/null || { \
	    echo "Missing $(PYTHON): install Python 3.11, 3.12 or 3.13" >&2; exit 1; }
	@$(PYTHON) tools/make_venv.py $*
