import os
import signal
import tempfile

import pytest

from festo_driver import rostypes

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
# Otherwise an integer in a field of floats is sent as garbage.
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
_DATA_HOME = tempfile.TemporaryDirectory()  # no test touches what the user has taught or calibrated
os.environ["XDG_DATA_HOME"] = _DATA_HOME.name
# Run as a background job, we and every script that we start would ignore Ctrl-C.
signal.signal(signal.SIGINT, signal.default_int_handler)
rostypes.activate()
pytest.register_assert_rewrite("rig", "live")


@pytest.fixture(scope="module")
def shared_stack():
    """One stack for a whole file, whose drives start homed in the middle of the workspace."""
    from live import LiveStack

    with LiveStack() as stack:
        yield stack


@pytest.fixture
def stack(shared_stack):
    """That stack, ready and at rest. Where the robot stands depends on the tests before."""
    shared_stack.sim.clear()
    shared_stack.robot.stop()
    shared_stack.robot.ready()
    return shared_stack
