"""For tests that steer a live stack."""

import contextlib
import threading
import time

import pytest

from festo_driver.cell.model import gantry_of
from support.live import wait_for
from support.rig import SHIPPED

GANTRY = gantry_of(SHIPPED)


@contextlib.contextmanager
def repeating(send, period=0.02):
    """Calls `send` from a thread for as long as the block runs."""
    done = threading.Event()

    def run():
        while not done.is_set():
            send()
            done.wait(period)

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def sending(stack, topic, message):
    publisher = stack.ros.publisher(type(message), topic)
    return repeating(lambda: publisher.publish(message))


def tool(stack):
    return GANTRY.forward(stack.position)


def wait_for_speed(stack, linear, tolerance=1e-3):
    """Of the true tool, in base_link."""

    def velocity():
        return (GANTRY.jacobian(stack.position) @ stack.velocity)[: len(linear)]

    wait_for(lambda: abs(velocity() - linear).max() < tolerance, f"a velocity of {linear}")


def stays_at_rest(stack, seconds=0.4):
    """That nothing happens can only be watched for a time."""
    stack.wait_until_caught_up()
    before = stack.position
    time.sleep(seconds)
    return abs(stack.position - before).max() < 1e-4


@pytest.fixture(name="stack")
def unstopped_stack(shared_stack):
    """With no stop between tests: a stream ends by itself."""
    shared_stack.robot.ready()
    shared_stack.wait_for_rest()
    shared_stack.robot.resume()  # the tests share their publishers, which a stop may hold
    return shared_stack
