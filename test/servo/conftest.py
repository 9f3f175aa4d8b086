import pytest

from live import LiveStack


@pytest.fixture(scope="package")
def shared_stack():
    """Its stream timeout is long enough for a test process that shares its core."""
    with LiveStack({"cycle": {"stream_timeout": 0.5}}) as stack:
        yield stack
