"""After a stop, a sender that was already sending moves nothing. Judged by the true position."""

import numpy as np
import pytest
from msgspec.structs import replace

from festo_driver.control import commands as cmd
from festo_driver.control.commands import Ending
from support.rig import MIDDLE, Rig, waypoints

ALONG_X = np.eye(6)[0]


def on_the_topic(rig, step):
    return rig.goal(waypoints([0.6], [rig.position + step * ALONG_X]), streamed=True)


# Each makes a command for a step along x. A step of 0 is its way to ask for standstill.
KINDS = {
    "twist": lambda rig, step: cmd.Twist("a", (step, 0.0, 0.0, 0.0, 0.0, 0.0)),
    "velocity": lambda rig, step: cmd.Stream("a", {}, {0: step}),
    "position": lambda rig, step: cmd.Stream("a", {0: rig.position[0] + step}, {}),
    "stock": lambda rig, step: cmd.Stream("a", {}, {0: step}, repeats=True),
    "trajectory": on_the_topic,
    "correction": lambda rig, step: cmd.Correct("a", (step, 0.0, 0.0, 0.0, 0.0, 0.0)),
}
every_kind = pytest.mark.parametrize("kind", KINDS)


def moves(rig, kind, step=0.02, times=1, period=0.3, **fields):
    """Whether the robot does, while the sender says so that often."""
    before, furthest = rig.position, 0.0
    for _ in range(times):
        rig.send(replace(KINDS[kind](rig, step), **fields))
        rig.run(period)
        furthest = max(furthest, abs(rig.position - before).max())
    return furthest > 1e-4


def stand_still(rig, kind, **fields):
    moves(rig, kind, 0.0, times=3 if kind in ("position", "stock") else 1, **fields)


def stopped(kind):
    rig = Rig.ready()
    assert moves(rig, kind, period=0.15)
    rig.succeed(cmd.Stop())
    rig.run(0.1)
    return rig


@every_kind
def test_no_pause_releases_a_sender_but_standstill_does(kind):
    rig = stopped(kind)
    assert not moves(rig, kind, times=2, period=1.0)
    stand_still(rig, kind)
    assert moves(rig, kind)


@pytest.mark.parametrize("kind", ["twist", "correction"])
def test_a_very_slow_sender_is_held_until_the_operator_resumes(kind):
    rig = stopped(kind)
    rig.run(10.0)
    rig.succeed(cmd.Override(paused=False))  # as at the end of a program
    rig.make_ready()
    assert not moves(rig, kind)
    rig.succeed(cmd.Resume())
    assert moves(rig, kind)


def test_the_refusal_names_both_remedies():
    rig = stopped("twist")
    message = rig.do(KINDS["twist"](rig, 0.1)).message
    assert all(words in message for words in ("began before", "zero", "festo resume"))


@pytest.mark.parametrize("event", ["nothing", "stop", "fault"])
def test_a_stream_that_timed_out_goes_on_only_if_nothing_came_between(event):
    rig = Rig.ready()
    assert moves(rig, "twist", period=1.0)
    if event == "stop":
        rig.succeed(cmd.Stop())
    elif event == "fault":
        rig.sim.inject("door-open")
        rig.run(0.3)
        rig.sim.clear()
        rig.succeed(cmd.Resume())  # too early: `festo ready` must not be what starts the robot
        rig.make_ready()
    assert moves(rig, "twist") == (event == "nothing")


@pytest.mark.parametrize("kind", ["twist", "correction"])
def test_commands_to_a_robot_that_was_not_ready_do_not_start_it_later(kind):
    rig = Rig.ready()
    rig.succeed(cmd.Disable())
    moves(rig, kind, period=1.0)
    rig.make_ready()
    assert not moves(rig, kind)


@every_kind
def test_a_sender_whose_last_word_was_standstill_is_not_held(kind):
    rig = Rig.ready()
    stand_still(rig, kind)
    rig.succeed(cmd.Stop())
    assert moves(rig, kind)


def test_a_zero_counts_while_the_robot_still_brakes():
    rig = Rig.ready()
    moves(rig, "twist", 0.3, period=0.15)
    stop = rig.send(cmd.Stop())
    rig.send(KINDS["twist"](rig, 0.0))
    rig.wait(stop)
    assert moves(rig, "twist")


def test_a_position_is_no_standstill_once_the_robot_is_elsewhere():
    rig = Rig.ready()
    stand_still(rig, "position")
    rig.succeed(cmd.Stop())
    rig.succeed(cmd.ProfileMove({0: MIDDLE[0] + 0.01}))
    assert not moves(rig, "position", -0.01)


def test_a_slow_target_that_passes_the_robot_once_is_no_standstill():
    rig = stopped("position")
    assert not any(moves(rig, "position", step, period=0.6) for step in (0.02, 0.0, -0.02))


@pytest.mark.parametrize("kind", ["twist", "trajectory", "correction"])
def test_another_sender_is_free_and_its_standstill_releases_nobody(kind):
    rig = stopped(kind)
    assert not moves(rig, kind, 0.0, sender="b")
    assert not moves(rig, kind)
    assert moves(rig, kind, -0.02, sender="c")


@pytest.mark.parametrize("kind", ["velocity", "trajectory", "correction"])
def test_the_standstill_of_another_sender_does_not_cut_into_a_stream(kind):
    def travel(disturbed):
        rig, topic = Rig.ready(), {"topic": "t"} if kind == "correction" else {}
        for _ in range(8):
            moves(rig, kind, period=0.02, **topic)
            if disturbed and rig.position[0] > MIDDLE[0] + 1e-5:
                rig.send(replace(KINDS[kind](rig, 0.0), sender="b", **topic))
            rig.run(0.02)
        return rig.position[0]

    assert travel(disturbed=True) == pytest.approx(travel(disturbed=False), abs=1e-6)


def test_a_crowd_of_senders_takes_bounded_memory_and_releases_nobody():
    rig = stopped("twist")
    rig.succeed(cmd.Disable())
    for number in range(2000):
        rig.send(cmd.Stream(f"passer-by {number}", {}, {0: 0.1}))
    assert len(rig.supervisor._interlock._senders._known) <= 256
    rig.make_ready()
    assert not moves(rig, "twist")
    assert moves(rig, "twist", sender="new")


@pytest.mark.parametrize("kind", ["twist", "trajectory", "correction"])
def test_a_new_cycle_holds_a_sender_that_is_older_than_itself(kind):
    rig = Rig.ready()
    rig.run(0.1)
    assert not moves(rig, kind, since=0.0)
    assert moves(rig, kind, sender="b", since=rig.sim.time)


def test_a_zero_that_lay_in_a_queue_during_the_stop_releases_nothing():
    rig = stopped("twist")
    rig.send(KINDS["twist"](rig, 0.0))
    assert not moves(rig, "twist", since=rig.supervisor.stopped_at - 0.01)
    assert rig.do(KINDS["twist"](rig, 0.1)).ending is Ending.REFUSED
