"""A simulated force sensor presses on a springy surface, at the simulator's true position."""

import contextlib
import math
import os
import signal
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from festo_gantry.action import GuardedMove
from geometry_msgs.msg import Vector3, WrenchStamped

from festo_driver.client import MotionFailed, Refused
from festo_driver.control.probe import Guard, Probe, Sample
from festo_driver.messages.conversions import time_message
from support.live import PATIENCE, result_of, wait_for
from support.streaming import (
    GANTRY,
    repeating,
    stays_at_rest,
    tool,
    unstopped_stack,  # noqa: F401
    wait_for_speed,
)

DOWN, WEIGHT, STIFFNESS = (0, 0, -1), 20.0, 10_000.0


@contextlib.contextmanager
def sensor(stack, surface=-math.inf, delay=0.0):
    publisher = stack.ros.node.create_publisher(WrenchStamped, "wrench", 100)
    on_the_way, readings = deque(), []

    def measure():
        asked, height, answered = time.time(), tool(stack)[2, 3], time.time()
        message, stamp = WrenchStamped(), (asked + answered) / 2
        message.header.stamp = time_message(stamp)
        message.wrench.force.z = WEIGHT - STIFFNESS * max(surface - float(height), 0.0)
        readings.append((stamp, message.wrench.force.z - WEIGHT))
        on_the_way.append((stamp + delay, message))
        while on_the_way and on_the_way[0][0] <= time.time():
            publisher.publish(on_the_way.popleft()[1])

    with repeating(measure):
        yield readings
    stack.ros.node.destroy_publisher(publisher)


@contextlib.contextmanager
def probing(stack):
    """Yields the future of a long move, once it is under way."""
    with ThreadPoolExecutor() as pool:
        move = pool.submit(stack.robot.guarded_move, DOWN, 0.1, force=5)
        wait_for(lambda: stack.velocity[2] > 0.009 or (move.done() and move.result()), "the move")
        yield move


def test_the_contact_is_placed_at_the_stamp_of_a_late_sample(stack):
    surface = tool(stack)[2, 3] - 0.01
    with sensor(stack, surface, delay=0.1) as readings:
        stack.sim.start_trace()
        contact = stack.robot.guarded_move(DOWN, 0.05, force=5, speed=0.02)
    times, positions = stack.trace()
    at = contact.time - time.time() + time.monotonic()
    truth = [np.interp(at, times, column) for column in positions.T]
    assert contact.positions == pytest.approx(truth, abs=5e-5)
    stamp, force = next(reading for reading in readings if reading[1] <= -5)
    assert (contact.time - stamp, contact.force[2]) == pytest.approx((0, force), abs=1e-3)
    assert contact.pose == pytest.approx(GANTRY.forward(contact.positions))
    assert contact.distance == pytest.approx(surface + 0.01 - contact.pose[2, 3], abs=5e-5)
    assert tool(stack)[2, 3] < contact.pose[2, 3] - 0.002
    assert stack.source == "hold"


def test_with_no_contact_it_ends_at_the_maximum_distance_along_the_frame_named(stack):
    start = tool(stack)
    with sensor(stack), pytest.raises(MotionFailed, match="no contact within 20 mm"):
        stack.robot.guarded_move((0, 3, -4), 0.02, force=5, speed=0.1, frame="tool0")
    moved = start[:3, :3].T @ (tool(stack) - start)[:3, 3]
    assert moved == pytest.approx((0, 0.012, -0.016), abs=2e-4)


def test_a_silent_sensor_stops_the_move(stack):
    with contextlib.ExitStack() as running:
        running.enter_context(sensor(stack))
        with probing(stack) as move:
            running.close()
            assert "wrench was silent" in str(move.exception(PATIENCE))
    assert stays_at_rest(stack, 0.1)


def test_it_keeps_the_robot_until_a_stop_ends_it_and_the_next_may_follow_at_once(stack):
    with sensor(stack):
        with probing(stack) as move:
            with pytest.raises(Refused, match="busy"):
                stack.robot.profile_move({"joint_x": 0.5})
            stack.robot.stop()
            assert "stopped by request" in str(move.exception(PATIENCE))
        goal = GuardedMove.Goal(direction=Vector3(z=1.0), max_distance=0.1, force=5.0)
        handle = stack.ros.send_goal(GuardedMove, "servo/guarded_move", goal)
        wait_for_speed(stack, (0, 0, 0.01))
        handle.cancel_goal_async()
        assert result_of(handle.get_result_async()).status == GoalStatus.STATUS_CANCELED
        assert stays_at_rest(stack, 0.1)


def test_the_robot_brakes_if_the_node_hangs_and_does_not_go_on_when_it_wakes(stack):
    with sensor(stack), probing(stack) as move:
        os.kill(servo := stack.pid_of("processes.hardware"), signal.SIGSTOP)
        try:
            wait_for(lambda: stack.source == "hold" and abs(stack.velocity).max() < 1e-3, "rest")
        finally:
            os.kill(servo, signal.SIGCONT)
        assert isinstance(move.exception(PATIENCE), MotionFailed)
        stack.wait_for_rest()
        assert stays_at_rest(stack, 0.1)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"direction": (0, 0, 0)}, "not zero"),
        ({"max_distance": 50}, "max_distance must be"),
        ({"speed": math.nan}, "speed must lie"),
        ({"force": 0}, "positive force or torque"),
        ({"frame": "world"}, "unknown frame"),
        ({"topic": "no topic"}, "no topic for WrenchStamped"),
        ({"topic": "servo/twist"}, "no topic for WrenchStamped"),
    ],
)
def test_a_bad_goal_is_refused(stack, changes, reason):
    with pytest.raises(Refused, match=reason):
        stack.robot.guarded_move(**{"direction": DOWN, "max_distance": 0.01, "force": 5, **changes})


def run_probe(wrench_at, tare=True, speed_share=1.0, limit=""):
    """In virtual time. Returns the contact."""
    probe, distance = Probe(Guard("wrench", 0.05, 0.01, 5.0, 0.5, tare), 0.2, 0.0), 0.0
    for now in np.arange(0, 10, 0.01):
        wrench = wrench_at(now)
        if wrench and (contact := probe.feel(now, Sample(now, np.array(wrench, float)))):
            return contact
        distance += 0.01 * speed_share * probe.speed(now, distance, limit)
    raise AssertionError("the move never ended")


def test_a_torque_is_a_contact_too():
    contact = run_probe(lambda now: (0, 0, WEIGHT, 0, 1.0 + 0.6 * (now >= 1), 0))
    assert (contact.time, *contact.wrench) == pytest.approx((1, 0, 0, 0, 0, 0.6, 0))


@pytest.mark.parametrize(
    ("wrench_at", "options", "reason"),
    [
        (lambda _: None, {}, "no WrenchStamped on wrench within 5 s"),
        (lambda _: (0, 0, WEIGHT, 0, 0, 0), {"tare": False}, "past the threshold before"),
        (lambda now: (0, 0, 9 * math.sin(99 * now), 0, 0, 0), {}, "varies by more than"),
        (lambda now: (0, 0, math.nan if now > 1 else 0, 0, 0, 0), {}, "NaN"),
        (lambda _: (0,) * 6, {"speed_share": 0, "limit": "keep-out bench"}, "by keep-out bench"),
    ],
)
def test_a_move_that_cannot_find_a_contact_ends_and_says_why(wrench_at, options, reason):
    with pytest.raises(MotionFailed, match=reason):
        run_probe(wrench_at, **options)
