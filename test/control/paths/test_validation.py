"""A bad trajectory is refused with its reason, and the robot carries on as it was."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from festo_driver.config import JOINT_NAMES
from festo_driver.control.commands import Disable, Enable, Stop
from festo_driver.control.paths.waypoints import MAX_POINTS
from festo_driver.errors import Refused
from support.goals import HARD_ACCELERATION, HERE, REST, THERE, Controller, X, near, trajectory
from support.rig import LOWER, UPPER, per_axis


def with_effort():
    message = trajectory([2.0], [THERE])
    message.points[0].effort = [1.0] * 6
    return message


def too_many_points():
    message = trajectory([2.0], [THERE])
    message.points = message.points * (MAX_POINTS + 1)
    return message


def to_x(*values):
    return [[value, *HERE[1:]] for value in values]


BAD = {
    "no joint names": (trajectory([2.0], [[]], names=[]), "no joint names"),
    "no points": (trajectory([]), "no points"),
    "unknown joint": (trajectory([2.0], [THERE], names=[*JOINT_NAMES[:5], "elbow"]), "'elbow'"),
    "joint twice": (trajectory([2.0], [THERE], names=["joint_x"] * 6), "joint_x is named twice"),
    "joint left out": (trajectory([2.0], [THERE[:5]], names=JOINT_NAMES[:5]), "lacks joint_rotx"),
    "short positions": (trajectory([2.0], [THERE[:5]]), "5 positions for 6 joints"),
    "short velocities": (trajectory([2.0], [THERE], [[0.0]]), "1 velocities"),
    "long accelerations": (trajectory([2.0], [THERE], [REST], [[0.0] * 7]), "7 accelerations"),
    "no positions": (trajectory([2.0], None, [REST]), "point 0 has no positions"),
    "effort": (with_effort(), "efforts"),
    "equal times": (trajectory([2.0, 2.0], [HERE, THERE]), "must rise, but point 1"),
    "falling times": (trajectory([2.0, 1.0], [THERE, THERE]), "must rise, but point 1"),
    "negative time": (trajectory([-1.0, 2.0], [HERE, THERE]), "negative"),
    "ends at speed": (trajectory([2.0], [THERE], [0.1 * X]), "joint_x ends at 100 mm/s"),
    "nan position": (trajectory([2.0], to_x(math.nan)), "nan in its positions, for joint_x"),
    "infinite velocity": (trajectory([2.0], [THERE], [[math.inf] * 6]), "inf in its velocities"),
    "nan acceleration": (trajectory([2.0], [THERE], [REST], [[math.nan] * 6]), "nan in its acc"),
    "out of range": (trajectory([9.0], to_x(1.2)), "1200 mm.*range of 0 mm to 1180 mm"),
    "too fast to the first point": (trajectory([0.8], to_x(1.0)), "joint_x would need a velocity"),
    "too fast between points": (trajectory([2.0, 2.8], to_x(0.5, 1.0)), "velocity of 937.5 mm/s"),
    "too abrupt": (trajectory([2.0, 2.05], to_x(0.5, 0.51)), "joint_x would need an acceleration"),
    "overshoot between points": (
        trajectory([4.0, 6.0], to_x(1.17, 1.17), [0.2 * X, REST]),
        "joint_x would reach 1229",
    ),
    "far first point at time zero": (trajectory([0.0], to_x(0.9)), "from where joint_x is"),
    "too long": (trajectory([90_000.0], [THERE]), "the limit is 86400 s"),
    "too many points": (too_many_points(), "120001 points; the limit is 120000"),
}


@pytest.fixture(scope="module")
def idle():
    return Controller.at()


@pytest.mark.parametrize("case", BAD)
def test_a_bad_goal_is_refused_and_moves_nothing(idle, case):
    message, reason = BAD[case]
    with pytest.raises(Refused, match=reason):
        idle.start(message)
    idle.run(0.05)
    assert idle.supervisor.source is None
    assert near(idle.position, HERE)


@pytest.mark.parametrize("topic", [False, True])
def test_the_running_motion_continues_through_every_refusal(topic):
    rig, undisturbed = Controller.at(), Controller.at()
    ticket = rig.start(trajectory([1.0], [THERE]))
    for case, (message, _) in BAD.items():
        rig.tick()
        if not (topic and case == "ends at speed"):
            with pytest.raises(Refused):
                rig.start(message, topic=topic)
    assert rig.wait(ticket).succeeded
    undisturbed.follow(trajectory([1.0], [THERE]))
    assert rig.setpoints == undisturbed.setpoints


def test_a_stamp_whose_trajectory_has_ended_is_refused(idle):
    with pytest.raises(Refused, match="already have ended"):
        idle.start(trajectory([2.0], [HERE]), stamp=idle.sim.time - 2.1)
    assert "already have ended" in idle.engine.status().last_refusal


def test_a_goal_is_refused_while_the_motors_are_off():
    rig = Controller.at()
    rig.succeed(Disable())
    with pytest.raises(Refused, match="disabled"):
        rig.start(trajectory([2.0], [THERE]))


def test_a_rounding_error_in_the_final_velocity_is_forgiven():
    Controller.at().follow(trajectory([1.0], [THERE], [REST + 1e-6]))


def test_a_goal_may_end_at_speed_if_allowed_and_then_stops():
    rig = Controller.at(allow_nonzero_velocity_at_trajectory_end=True)
    rig.follow(trajectory([1.0], to_x(0.6), [0.2 * X]))
    assert near(rig.position, to_x(0.6 + 0.2**2 / (2 * 2.0))[0])
    rig.assert_smooth()


@pytest.mark.parametrize("how", ["stop", "disable", "fault"])
def test_a_goal_from_before_a_stop_does_not_start_after_it(how):
    rig = Controller.at()
    goal = replace(rig.read(trajectory([1.0], [THERE])), asked_at=rig.sim.time)
    rig.tick()
    if how == "fault":
        rig.supervisor.fault("a test")
        rig.run(0.5)
        rig.make_ready()
    else:
        rig.succeed(Stop() if how == "stop" else Disable())
        rig.succeed(Enable())
    assert "stopped while this goal was being read" in rig.do(goal).message
    rig.succeed(replace(goal, asked_at=rig.sim.time))


numbers = st.one_of(st.floats(), st.floats(-1, 1), st.sampled_from([0.0, 0.5, 1e308, 5e-324]))
rows = st.lists(numbers, min_size=3, max_size=3)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(
    steps=st.lists(st.sampled_from([0.0, 1e-9, 0.01, 1.0, 2e4]), min_size=1, max_size=3),
    fields=st.tuples(*[st.none() | rows] * 3),
    topic=st.booleans(),
)
def test_any_numbers_are_refused_or_make_a_path_within_the_limits(lenient, steps, fields, topic):
    columns = [field and [[value] for value in field[: len(steps)]] for field in fields]
    message = trajectory(np.cumsum(steps), *columns, names=["joint_x"])
    try:
        spline = lenient.read(message, topic=topic).spline
    except Refused as refusal:
        assert "\n" not in str(refusal)
        return
    positions, _, accelerations = spline.sample_many(np.linspace(spline.start, spline.end, 200))
    assert near(positions, positions.clip(LOWER, UPPER), per_axis(0.06, 0.03))
    assert near(accelerations, 0.0, HARD_ACCELERATION)
    lenient.send(lenient.read(message, topic=topic))
    lenient.tick()
    assert not lenient.fault


@pytest.fixture(scope="module")
def lenient():
    return Controller.at(
        allow_partial_joints_goal=True, allow_integration_in_goal_trajectories=True
    )
