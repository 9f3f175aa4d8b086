"""Two robots in one ROS domain."""

import contextlib

import pytest

from festo_driver.cell.model import gantry_of
from support import live
from support.live import LiveStack, wait_for
from support.rig import MIDDLE, SHIPPED

TARGET = (0.7, 0.4, 0.2, 0.3, -0.4, 0.5)


def robot(name):
    return LiveStack(namespace=name, arguments=[f"--frame-prefix={name}_"])


def test_two_robots_move_stop_and_publish_frames_apart(monkeypatch):
    with robot("left") as left:
        monkeypatch.setattr(live, "own_domain", lambda: contextlib.nullcontext(left.domain))
        with robot("right") as right:
            left.robot.ready()
            assert not right.powered.any()
            right.robot.ready()
            motion = left.robot.follow_trajectory([2.0], [TARGET], wait=False)
            wait_for(lambda: left.velocity[0] > 0.02, "motion")
            right.robot.stop()
            right.sim.inject("door-open")
            motion.wait()
            assert left.position == pytest.approx(TARGET, abs=1e-4)
            assert right.position == pytest.approx(MIDDLE, abs=1e-4)
            assert left.powered.all()
            assert not right.powered.any()

            for stack in (left, right):
                left.wait_for_tf(gantry_of(SHIPPED).forward(stack.position), f"{stack.namespace}_")
