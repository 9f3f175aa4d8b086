import pytest

from live import LiveStack
from streaming import STREAM_TIMEOUT, wait_for_rest


@pytest.fixture(scope="module")
def shared_stack():
    with LiveStack({"cycle": {"stream_timeout": STREAM_TIMEOUT}}) as stack:
        yield stack


@pytest.fixture
def stack(shared_stack):
    """With no stop between tests: it would lock the next one's stream out."""
    shared_stack.robot.ready()
    wait_for_rest(shared_stack)
    return shared_stack
