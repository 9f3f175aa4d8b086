"""What toppra and tools like rqt send is accepted, and the true robot moves smoothly."""

import numpy as np
import pytest

from festo_driver.control.commands import Ending, Stop
from festo_driver.errors import Refused
from support.goals import HERE, ON_PATH, REST, THERE, Controller, X, near, time_optimal, trajectory
from support.rig import LOWER, PLANNING, PUNCTUAL, UPPER, per_axis

CURVE = [HERE, THERE, [0.8, 0.7, 0.2, -0.5, 0.5, 1.0], [0.4, 0.8, 0.4, 0.3, 0.0, -1.0]]
TURN_AT_THE_END = [[0.9, *HERE[1:]], [UPPER[0], 0.55, *HERE[2:]], [0.9, 0.6, *HERE[2:]]]


@pytest.mark.parametrize("derivatives", [0, 1, 2])
@pytest.mark.parametrize(
    "corners", [CURVE, [LOWER, UPPER], TURN_AT_THE_END], ids=["curve", "ends", "turn"]
)
def test_bang_bang_at_the_planning_limits_is_followed(corners, derivatives):
    rig = Controller.at(corners[0], config=None if corners is CURVE else PUNCTUAL)
    goal = rig.read(trajectory(*time_optimal(corners, derivatives)), stamp=rig.sim.time + 0.05)
    rig.succeed(goal)
    times, positions = rig.assert_smooth()
    assert near(positions, goal.spline.sample_many(times - goal.start_time)[0], ON_PATH)
    assert near(rig.position, corners[-1])


@pytest.mark.parametrize("derivatives", [1, 2])
def test_bang_bang_to_the_ends_of_travel_is_accepted_wherever_the_samples_fall(derivatives):
    rig, random = Controller.at(), np.random.default_rng(derivatives)
    for _ in range(20):
        end = np.where(random.random(6) < 0.5, LOWER, UPPER)
        start = end + (random.uniform(LOWER, UPPER) - end) * 10 ** random.uniform(-3, 0)
        spline = rig.read(trajectory(*time_optimal([start, end], derivatives))).spline
        assert near(spline.sample(spline.end)[0], end, 1e-6)


@pytest.mark.parametrize("off", [0.01, -0.3, 0.95])
def test_a_start_slightly_off_fades_in_without_a_jump(off):
    rig = Controller.at(HERE + off * per_axis(10, 1.14))
    rig.follow(trajectory(*time_optimal([HERE, THERE], 2)))
    rig.assert_smooth()
    assert near(rig.position, THERE)


def test_a_start_slightly_off_is_accepted_on_a_path_along_the_end_of_travel():
    start, end = np.array([[0.0, *HERE[1:]], [0.0, *THERE[1:]]])
    rig = Controller.at(start + 0.002 * X)
    rig.follow(trajectory(*time_optimal([start, end])))
    rig.assert_smooth()


def test_a_far_start_is_refused_and_never_jumped_to():
    rig = Controller.at(HERE + 0.011 * X)
    with pytest.raises(Refused, match=r"starts 1[01].* mm from where joint_x is.*limit of 10 mm"):
        rig.start(trajectory(*time_optimal([HERE, THERE])))
    rig.run(0.2)
    assert near(rig.position, HERE + 0.011 * X)


def test_a_point_repeated_where_two_plans_meet_is_accepted():
    out, back = time_optimal([HERE, THERE], 2), time_optimal([THERE, HERE], 2)
    back[0] = back[0] + out[0][-1]
    back[1][0] = out[1][-1]
    rig = Controller.at()
    rig.follow(trajectory(*map(np.concatenate, zip(out, back, strict=True))))
    _, positions = rig.assert_smooth()
    assert positions[:, 0].max() == pytest.approx(THERE[0], abs=2.5e-4)


def test_a_plan_of_one_point_at_the_present_position_succeeds():
    rig = Controller.at()
    rig.follow(trajectory([0.0], [HERE], [REST], [REST]))
    assert near(rig.position, HERE)


def rqt(rig, target, slider, seconds):
    """rqt_joint_trajectory_controller's timer."""
    for _ in range(round(seconds * 10)):
        duration = max((abs(target - rig.position) / PLANNING["velocity"]).max(), 0.5) / slider
        rig.start(trajectory([duration], [target]), topic=True)
        rig.run(0.1)


@pytest.mark.parametrize("slider", [0.5, 1.0])
@pytest.mark.parametrize("target", [THERE, np.array([UPPER[0], *THERE[1:]])], ids=["near", "end"])
def test_rqts_single_point_arrives_without_overshoot(slider, target):
    rig = Controller.at()
    rqt(rig, target, slider, 2.5 / slider)
    _, positions = rig.assert_smooth(0.75)
    assert ((positions - target) * np.sign(target - HERE) < ON_PATH).all()
    assert near(rig.position, target)


def test_rqts_sliders_may_be_dragged_about():
    rig, random = Controller.at(), np.random.default_rng(0)
    for _ in range(12):
        target = random.uniform(LOWER - 0.1, UPPER + 0.1).clip(LOWER, UPPER)
        rqt(rig, target, random.uniform(0.3, 1.0), random.uniform(0.1, 1.0))
    rig.assert_smooth()


def jog(times):
    """Joint x as a filter would speed it up to 0.2 m/s: positions and velocities."""
    times = np.maximum(times, 0.0)[:, None]
    rise = 1 - np.exp(-times / 0.15)
    return HERE + 0.2 * (times - 0.15 * rise) * X, 0.2 * rise * X


def speeds_while(rig, publish, period):
    """The true speeds of joint x in the last third of a stream, which then falls silent."""
    began, speeds = rig.sim.time, []
    for index in range(round(1.5 / period)):
        ticket = publish(rig.sim.time - began)
        rig.run_until(lambda due=began + (index + 1) * period: rig.sim.time >= due)
        speeds.append(rig.velocity[0])
    last_heard = rig.position[0]
    assert rig.wait(ticket).succeeded
    assert rig.position[0] - last_heard < 0.04
    rig.assert_smooth(0.75)
    return np.array(speeds[-len(speeds) // 3 :])


@pytest.mark.parametrize("period", [0.01, 0.034])
@pytest.mark.parametrize("from_measured", [False, True])
def test_single_points_with_velocities_run_steadily_and_stop_when_they_cease(period, from_measured):
    rig = Controller.at()

    def publish(now):
        position, velocity = jog(np.array([now + period]))
        if from_measured:
            position = rig.position + velocity * period
        return rig.start(trajectory([period], position, velocity), topic=True)

    speeds = speeds_while(rig, publish, period)
    assert np.ptp(speeds) < 0.015
    # A point made from the measured position lies behind the set-point, and holds the robot back.
    assert speeds.mean() == pytest.approx(0.2, rel=0.3 if from_measured else 0.02)


def test_a_window_that_ends_at_speed_near_the_end_of_travel_stops_inside_it():
    start = np.array([UPPER[0] - 0.052, *HERE[1:]])
    rig = Controller.at(start)
    rig.follow(trajectory([0.3], [start + 0.04 * X], [0.27 * X]), topic=True)
    _, positions = rig.assert_smooth()
    assert positions[:, 0].max() < UPPER[0] + 2.5e-4


@pytest.mark.parametrize("stream", [[THERE], [HERE, THERE, HERE]], ids=["away", "round trip"])
def test_a_stream_that_carries_on_does_not_undo_a_stop(stream):
    rig = Controller.at()
    message = trajectory(2.0 + 2 * np.arange(len(stream)), stream)
    ticket = rig.start(message, topic=True)
    rig.succeed(Stop())
    assert rig.outcomes[ticket].ending is Ending.STOPPED
    for _ in range(10):
        with pytest.raises(Refused, match="began before"):
            rig.start(message, topic=True)
        rig.run(0.1)
    rig.follow(trajectory([0.5], [rig.position]), topic=True)
    rig.start(message, topic=True)
