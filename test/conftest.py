import gc
import os
import signal
import sys
import tempfile

import pytest

from festo_driver import rostypes
from support import ROOT, lanes

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
# Otherwise an integer in a field of floats is sent as garbage.
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
os.environ["FASTRTPS_DEFAULT_PROFILES_FILE"] = str(ROOT / "test/support/fastdds.xml")
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the other cores have tests of their own
# The tests start hundreds of processes, and each would compile the project anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
_DATA_HOME = tempfile.TemporaryDirectory()  # no test touches what the user has taught or calibrated
os.environ["XDG_DATA_HOME"] = _DATA_HOME.name
# Run as a background job, we and every script that we start would ignore Ctrl-C.
signal.signal(signal.SIGINT, signal.default_int_handler)
rostypes.activate()
pytest.register_assert_rewrite("support.rig", "support.live")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: lanes.turn_of(item.path))


def pytest_xdist_make_scheduler(config, log):
    return lanes.Lanes(config, log)


def pytest_runtest_setup(item):
    if not lanes.runs_in_real_time(item.path):
        lanes.give_way()


def pytest_collection_finish():
    gc.freeze()  # or each full collection walks all the libraries, and holds up every thread


@pytest.fixture(scope="module")
def shared_stack():
    """One stack for a whole file, whose drives start homed in the middle of the workspace."""
    from support.live import LiveStack

    with LiveStack() as stack:
        yield stack


@pytest.fixture
def stack(shared_stack):
    """That stack, ready and at rest. Where the robot stands depends on the tests before."""
    shared_stack.sim.clear()
    shared_stack.stop()
    shared_stack.robot.ready()
    shared_stack.robot.resume()  # the tests share their publishers, which the stop holds
    return shared_stack


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """A shared stack prints its log only after the file's last test, which may well pass."""
    report = yield
    if report.failed and report.when == "call" and "shared_stack" in item.funcargs:
        report.sections.append(("The stack's log", item.funcargs["shared_stack"].log[-5000:]))
    return report


@pytest.fixture(scope="session")
def built_types():
    """The prefix of each generated package, by its name."""
    prefixes = rostypes.ensure_built()
    if not prefixes:
        pytest.skip("a sourced ROS installation provides the types")
    return {prefix.name.partition("-")[0]: prefix for prefix in prefixes}
