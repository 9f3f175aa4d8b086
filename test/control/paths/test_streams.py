"""A stream on the topic is followed smoothly. It lags where it asks for too much."""

import numpy as np
import pytest

from festo_driver.cell.model import gantry_of
from festo_driver.control.commands import Cancel, Ending, QueryPath, SetSpeed, Stop
from festo_driver.errors import Refused
from support.goals import HERE, Controller, X, distance_from, near, trajectory
from support.rig import SHIPPED, UPPER, peak_acceleration

TRAVEL = np.array([0.25, -0.1, 0.05, 0.5, 0.3, -0.2])
WINDOW, LONG = np.arange(11) * 0.05, np.arange(31) * 0.1


def glide(duration, travel=TRAVEL):
    """From times to positions and velocities."""

    def motion(times):
        phase = np.pi * np.clip(np.divide(times, duration), 0, 1)[:, None]
        rate = np.pi / 2 / duration
        return HERE + travel * (1 - np.cos(phase)) / 2, travel * rate * np.sin(phase)

    return motion


# For a motion, the time and the period: the times of a message's points, and their fields.
SENDERS = {
    "positions": lambda motion, now, step: ([step], motion([now + step])[0]),
    "positions due now": lambda motion, now, step: ([0.0], motion([now])[0]),
    "velocities": lambda motion, now, step: ([step], *motion([now + step])),
    "zero velocities": lambda motion, now, step: ([step], motion([now + step])[0], [0 * X]),
    "windows": lambda motion, now, step: (WINDOW, *motion(now + WINDOW)),
    "long windows of positions": lambda motion, now, step: (LONG, motion(now + LONG)[0]),
    "windows of positions": lambda motion, now, step: (WINDOW, motion(now + WINDOW)[0]),
}


def stream(rig, motion, seconds, rate=50, sender="positions", stamped=False, lost=0.0):
    """Messages arrive up to 3 ms late. Returns the last one's ticket, and the refusals."""
    random, began, ticket, refusals = np.random.default_rng(0), rig.sim.time, None, []
    for now in np.arange(0, seconds + 1.5 / rate, 1 / rate):
        arrival = began + now + random.uniform(0, 0.003)
        rig.run_until(lambda due=arrival: rig.sim.time >= due)
        if now < seconds and random.random() < lost:
            continue
        message = trajectory(*SENDERS[sender](motion, now, 1 / rate))
        try:
            ticket = rig.start(message, topic=True, stamp=began + now if stamped else None)
        except Refused as refusal:
            refusals.append(str(refusal))
    return ticket, refusals


@pytest.mark.parametrize("sender", SENDERS)
@pytest.mark.parametrize("rate", [5, 10, 50, 250])
def test_a_feasible_stream_is_followed_on_its_path_and_without_jolts(rate, sender):
    rig, motion = Controller.at(), glide(2.0)
    began = rig.sim.time
    ticket, refusals = stream(rig, motion, 2.0, rate, sender)
    assert rig.wait(ticket).succeeded
    times, positions = rig.assert_smooth(0.75)
    # A long window of positions looks like a whole trajectory, until the second one comes.
    assert len(refusals) <= (sender == "windows of positions")
    assert distance_from(np.linspace(HERE, HERE + TRAVEL, 2000), positions) < 1.0
    assert near(rig.position, HERE + TRAVEL)
    lag = np.interp(HERE[0] + TRAVEL[0] / 2, positions[:, 0], times) - began - 1.0
    assert -0.01 < lag < 0.09 + (1.5 if sender == "positions due now" else 0.5) / rate
    steady = times > began + 0.3 + 2 / rate
    assert peak_acceleration(times[steady], positions[steady], 0.04)[0] < 0.6  # 0.31 is asked


@pytest.mark.parametrize(("stamped", "lost"), [(True, 0.0), (True, 0.2), (False, 0.2)])
def test_a_circle_stays_round_when_messages_are_lost(stamped, lost):
    def circle(times):
        angle = np.pi * (1 - np.cos(np.pi * np.clip(np.divide(times, 4), 0, 1)))
        return (HERE + 0.1 * np.column_stack((np.cos(angle) - 1, np.sin(angle), np.zeros((1, 4)))),)

    rig = Controller.at()
    assert rig.wait(stream(rig, circle, 4.0, stamped=stamped, lost=lost)[0]).succeeded
    positions = rig.assert_smooth(0.75)[1] - HERE + 0.1 * X
    assert np.hypot(*positions[:, :2].T) == pytest.approx(0.1, abs=1e-3)


@pytest.mark.parametrize("sender", ["positions", "velocities", "windows"])
@pytest.mark.parametrize("rate", [5, 50])
def test_a_stream_that_asks_for_too_much_lags_on_its_path_and_arrives(rate, sender):
    rig = Controller.at()
    ticket, refusals = stream(rig, glide(0.7, 2 * TRAVEL), 0.7, rate, sender)
    assert rig.wait(ticket).succeeded
    assert len(refusals) <= 1  # the first, which on its own is a goal that is too fast
    times, positions = rig.assert_smooth(0.8)
    assert distance_from(np.linspace(HERE, HERE + 2 * TRAVEL, 4000), positions) < 1.0
    assert np.gradient(positions[::20, 0], times[::20]).max() < 0.57
    assert near(rig.position, HERE + 2 * TRAVEL)


def cruise(speed):
    return lambda times: (HERE + speed * np.outer(times, X), speed * np.tile(X, (len(times), 1)))


@pytest.mark.parametrize("rate", [10, 250])
def test_positions_that_cease_at_speed_are_not_passed(rate):
    rig = Controller.at()
    assert rig.wait(stream(rig, cruise(0.4), 0.8, rate)[0]).succeeded
    positions = rig.assert_smooth(0.75)[1]
    assert positions[:, 0].max() - rig.position[0] < 5e-4


def test_a_lone_far_point_is_a_jump_and_no_stream():
    rig = Controller.at()
    for _ in range(5):
        with pytest.raises(Refused, match="from where joint_x is"):
            rig.start(trajectory([0.1], [HERE + 0.2 * X]), topic=True)
        rig.run(0.1)
    assert near(rig.position, HERE)


@pytest.mark.parametrize(
    "message",
    [
        trajectory([0.02], [0 * X]),
        trajectory([0.25], [HERE + 0.3 * X]),
        trajectory([0.0, 0.3], [HERE, HERE + 0.6 * X], [0 * X] * 2),
    ],
    ids=["all zeros", "a point too soon", "a goal too fast"],
)
@pytest.mark.parametrize("holding", [0.0, 0.2])
def test_what_is_too_fast_on_its_own_is_refused_after_other_messages_too(message, holding):
    rig = Controller.at()
    stream(rig, cruise(0.0), holding)
    for _ in range(30):
        rig.run(0.02)
        with pytest.raises(Refused):
            rig.start(message, topic=True)
    assert near(rig.position, HERE)


@pytest.mark.parametrize("rate", [5, 50])
def test_a_stream_goes_on_after_a_hole(rate):
    rig = Controller.at()
    began = rig.sim.time
    for now in np.arange(0, 2.01, 1 / rate):
        rig.run_until(lambda due=began + now: rig.sim.time >= due)
        if not 0.9 < now < 1.35:
            ticket = rig.start(trajectory([0.0], glide(2.0, 0.3 * X)([now])[0]), topic=True)
    assert rig.wait(ticket).succeeded
    assert near(rig.position, HERE + 0.3 * X)


def test_windows_may_count_from_one_stamp():
    rig, motion = Controller.at(), glide(3.0)
    began = rig.sim.time
    for now in np.arange(0, 3.1, 0.05):
        rig.run_until(lambda due=began + now: rig.sim.time >= due)
        ticket = rig.start(trajectory(now + WINDOW, *motion(now + WINDOW)), topic=True, stamp=began)
    assert rig.wait(ticket).succeeded
    assert near(rig.position, HERE + TRAVEL)


def test_a_stream_that_sweeps_past_the_stopped_robot_does_not_restart_it():
    def swing(times):
        return (HERE + np.outer(0.03 * (1 - np.cos(4 * np.array(times))), X),)

    rig = Controller.at()
    stream(rig, swing, 0.4, 250)
    rig.send(Stop())
    stream(rig, swing, 0.4, 250)
    stopped = rig.position
    stream(rig, swing, 1.5, 250)
    assert near(rig.position, stopped)


def test_a_stream_keeps_the_speed_factor_and_ends_when_the_robot_is_far_behind():
    rig = Controller.at()
    rig.succeed(SetSpeed(0.1))
    ticket, _ = stream(rig, cruise(0.3), 1.0)
    ceased = rig.sim.time
    outcome = rig.wait(ticket)
    assert (outcome.ending, "2 s behind the stream" in outcome.message) == (Ending.OFF_GOAL, True)
    assert rig.sim.time - ceased < 2.2
    times, positions = rig.assert_smooth()
    assert 0.05 < np.gradient(positions[::40, 0], times[::40]).max() < 0.06


@pytest.mark.parametrize("how", ["stop", "cancel"])
def test_a_stream_can_be_stopped_and_does_not_undo_a_stop(how):
    rig = Controller.at()
    ticket, _ = stream(rig, cruise(0.3), 0.6)
    asked = rig.position[0]
    assert not rig.do(QueryPath(rig.sim.time)).succeeded
    rig.send(Stop() if how == "stop" else Cancel(ticket))
    assert rig.wait(ticket).ending is (Ending.STOPPED if how == "stop" else Ending.CANCELED)
    assert rig.position[0] - asked < 0.03
    if how == "stop":
        for _ in range(10):
            with pytest.raises(Refused, match="began before"):
                rig.start(trajectory([0.02], [rig.position + 0.01 * X]), topic=True)
            rig.run(0.02)


def test_a_stream_stops_at_its_last_point_in_range():
    rig = Controller.at()
    ticket, refusals = stream(rig, cruise(0.5), 1.6)
    assert rig.wait(ticket).succeeded
    assert refusals and all("outside its range" in reason for reason in refusals)
    assert UPPER[0] - 0.011 < rig.assert_smooth(0.75)[1][:, 0].max() < UPPER[0] + 2.5e-4


def test_a_stream_stops_short_of_a_keep_out_box():
    x, y, z = gantry_of(SHIPPED).forward(HERE + 0.3 * X)[:3, 3]
    box = {"lower": [x - 0.01, y - 0.01, 0.0], "upper": [x + 0.01, y + 0.01, z + 0.1]}
    rig = Controller.ready({"workspace": {"keep_out": {"post": box}}})
    rig.sim.start_trace()
    ticket, refusals = stream(rig, cruise(0.4), 1.5)
    rig.wait(ticket)
    assert "would enter 'post'" in refusals[0]
    assert 0.72 < rig.trace()[1][:, 0].max() < 0.74
    assert not rig.fault


def test_joints_that_a_stream_leaves_out_stay():
    rig = Controller.at(allow_partial_joints_goal=True)
    for index in range(20):
        ticket = rig.start(
            trajectory([0.05], [[0.5 + 0.005 * index]], names=["joint_y"]), topic=True
        )
        rig.run(0.05)
    assert rig.wait(ticket).succeeded
    assert near(rig.position, [0.5, 0.595, *HERE[2:]])


def test_a_goal_takes_over_from_a_stream():
    rig = Controller.at()
    ticket, _ = stream(rig, cruise(0.2), 0.5)
    rig.follow(trajectory([1.5], [HERE]))
    assert rig.outcomes[ticket].ending is Ending.REPLACED
    rig.assert_smooth()
    assert near(rig.position, HERE)
