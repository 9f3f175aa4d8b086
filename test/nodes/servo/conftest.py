import pytest


@pytest.fixture
def stack(shared_stack):
    """With no stop between tests: it would lock the next one's stream out."""
    shared_stack.robot.ready()
    shared_stack.wait_for_rest()
    return shared_stack
