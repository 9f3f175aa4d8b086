"""Each rule of the stop logic, at its threshold. test_stop.py has them at work on the simulator."""

import numpy as np
import pytest

from festo_driver.control.commands import Ending, Outcome
from festo_driver.control.safety.stop import Bailout, StopWatch
from festo_driver.control.signals import ProfileJob
from support.axes import PERIOD, WALL, measure, standing

VELOCITY = np.array([0.37, -0.1, 0.0, 0.5, 0.0, 0.0])
NEEDED = 0.37 / 3.6


def cruising(braking_time, x=0.5, offset=0.0):
    """At `x`, with a correction of `offset` in it."""
    _, axes, obstacles = standing(WALL)
    for axis, position, velocity in zip(axes, (x, 0.4, 0.3, 0, 0, 0), VELOCITY, strict=True):
        axis._rest_at(position)
        axis._guard.velocity = axis.velocity = velocity
    axes[0].position, axes[0].offset = x - offset, offset
    return axes, Bailout(axes, obstacles, PERIOD, braking_time)


def test_the_path_is_left_in_the_last_cycle_in_which_a_straight_stop_ends_in_time():
    axes, bailout = cruising((NEEDED + 3.5 * PERIOD) / 1.5)
    start = np.array([axis.position for axis in axes])
    assert [bailout.step() for _ in range(3)] == [None] * 3
    shares = [bailout.step() for _ in range(13)]
    assert np.cumprod(shares) == pytest.approx((1 - np.arange(1, 14) * PERIOD / NEEDED).clip(0))
    assert [axis.position for axis in axes] == pytest.approx(start + VELOCITY * NEEDED / 2)
    assert [axis.velocity for axis in axes] == [0.0] * 6
    assert bailout.step() == 0.0


@pytest.mark.parametrize("offset", [0.0, 0.005])
def test_the_path_is_kept_while_the_straight_way_leads_into_a_box(offset):
    nearest = 0.74 - 0.37 * NEEDED / 2
    assert cruising(0.0, nearest + 0.0003, offset)[1].step() is None
    assert cruising(0.0, nearest - 0.0003, offset)[1].step() > 0


@pytest.fixture
def stopping():
    """Two requests that came at 10 s, and X still moves."""
    config, axes, _ = standing()
    watch = StopWatch(axes, config)
    measure(axes[0], velocity=0.5)
    assert (watch.overdue(10.0, False, False), watch.waiting) == ("", False)
    watch.note_fault("an earlier one")
    assert watch.answers(False, "") == []
    watch.request(1)
    watch.request(2)
    return axes[0], watch


def both(ending, message):
    return [Outcome(ticket, ending, message) for ticket in (1, 2)]


def test_all_requests_are_answered_once_when_all_is_over_and_measured_still(stopping):
    axis, watch = stopping
    assert watch.answers(False, "") == []
    measure(axis)
    assert watch.answers(True, "") == []
    axis.observer.measured = False
    assert (watch.answers(False, ""), watch.waiting) == ([], True)
    axis.observer.measured = True
    assert watch.answers(False, "") == both(Ending.SUCCEEDED, "stopped")
    assert (watch.answers(False, ""), watch.waiting) == ([], False)


def test_the_answer_names_the_first_fault_on_the_way_and_the_next_does_not(stopping):
    axis, watch = stopping
    watch.note_fault("first")
    watch.note_fault("second")
    measure(axis)
    axis.feedback.problem = "it is heard all the same"
    assert watch.answers(False, "") == both(Ending.FAULT, "the drives were quick-stopped: first")
    watch.request(3)
    assert watch.answers(False, "") == [Outcome(3, Ending.SUCCEEDED, "stopped")]


def test_without_a_standstill_the_answer_asks_for_the_emergency_stop(stopping):
    _, watch = stopping
    assert watch.answers(True, "why") == both(Ending.FAULT, "why; press the emergency stop")


@pytest.mark.parametrize("problem", ["silent", ""])
def test_a_drive_that_was_lost_is_not_vouched_for_unlike_one_that_was_never_on(stopping, problem):
    axis, watch = stopping
    axis.feedback.online, axis.feedback.problem = False, problem
    assert watch.overdue(12.0, False, False) == ""
    doubt = both(Ending.FAULT, "joint_x may still move: silent; press the emergency stop")
    assert watch.answers(False, "") == (doubt if problem else both(Ending.SUCCEEDED, "stopped"))


def test_an_axis_has_a_time_to_settle_after_the_braking(stopping):
    _, watch = stopping
    assert [watch.overdue(10.79, False, False), watch.overdue(12.0, False, True)] == ["", ""]
    assert watch.overdue(12.79, False, False) == ""
    assert watch.overdue(12.81, False, False) == "joint_x: does not stand still after a stop"


def test_a_cancel_is_timed_too_and_nothing_takes_for_ever():
    config, axes, _ = standing()
    watch = StopWatch(axes, config)
    assert [watch.overdue(10.0, False, False), watch.overdue(17.9, True, False)] == ["", ""]
    assert watch.overdue(18.1, True, True) == "the robot did not come to rest within 8 s of a stop"


@pytest.mark.parametrize(
    ("speeds", "obeys"),
    [
        ([0.3] * 7 + [0.4] + [0.1] * 9 + [0.269], True),
        ([0.3] * 7 + [0.4] + [0.1] * 9 + [0.271], False),
        ([0.3] * 8 + [0.315], False),
        ([0.4] + [0.029] * 99, True),
        ([0.4] + [0.029] * 98 + [0.031], False),
    ],
)
def test_a_drive_that_is_told_to_halt_must_lose_speed(stopping, speeds, obeys):
    axis, watch = stopping
    axis.command.job = ProfileJob(1.0, 0.5, 3.0)
    watch.overdue(10.0, True, True)
    watch.answers(False, "an earlier stop, whose speed is forgotten")
    watch.overdue(10.0, False, False)
    said = []
    for speed in speeds:
        measure(axis, velocity=-speed)
        for axis.observer.measured in (False, True):
            said.append(watch.overdue(10.0, True, True))
    assert said.pop() == ("" if obeys else "joint_x: does not brake when it is told to halt")
    assert not any(said)


def test_each_drive_is_held_to_its_own_speed():
    config, axes, _ = standing()
    watch = StopWatch(axes, config)
    for axis, speed in zip(axes, (0.5, 0.1), strict=False):
        axis.command.job = ProfileJob(1.0, speed, 3.0)
        measure(axis, velocity=speed)
    said = [watch.overdue(0.0, True, True) for _ in range(10)]
    assert said == [""] * 9 + ["joint_x: does not brake when it is told to halt"]


def test_an_axis_on_a_weak_loop_gets_more_time_to_stand_still(stopping):
    axis, watch = stopping
    axis.settling_time = 0.6
    assert not watch.overdue(11.39, True, False)
    assert watch.overdue(11.41, True, False) == "joint_x: does not stand still after a stop"
