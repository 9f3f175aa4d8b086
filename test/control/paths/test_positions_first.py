"""A feasible path is run and never left, whatever its velocities and accelerations say."""

import numpy as np
import pytest
from scipy.interpolate import BPoly, CubicSpline

from festo_driver.errors import Refused
from support.goals import (
    HERE,
    PATH,
    REST,
    THERE,
    Controller,
    X,
    distance_from,
    near,
    time_optimal,
    trajectory,
)
from support.rig import LOWER, PLANNING, UPPER, per_axis

Y = np.eye(6)[1]
STANDS = per_axis(0.03, 0.02)


@pytest.fixture(scope="module")
def reader():
    return Controller.at()


def trapezoid(start, end, scale=1.0, step=0.1):
    """Times and positions of a straight move at that share of the planning limits."""
    distance = np.maximum(abs(np.subtract(end, start)), 1e-12)
    acceleration = scale * (PLANNING["acceleration"] / distance).min()
    speed = min(scale * (PLANNING["velocity"] / distance).min(), np.sqrt(acceleration))
    ramp, duration = speed / acceleration, 1 / speed + speed / acceleration
    times = np.append(np.arange(0, duration - 1e-5, step), duration)
    rising, falling = times.clip(0, ramp), (times - duration + ramp).clip(0, ramp)
    share = acceleration * (rising**2 - falling**2) / 2 + speed * (times - rising)
    return times, start + np.outer(share, np.subtract(end, start))


def differenced(times, positions, how):
    def slopes(values):
        secants = np.diff(values, axis=0) / np.diff(times)[:, None]
        return {
            "backward": np.vstack((REST, secants)),
            "backward, ends at rest": np.vstack((REST, secants[:-1], REST)),
            "forward": np.vstack((secants, REST)),
            "central": np.gradient(values, times, axis=0),
            "zeros": np.zeros_like(values),
            "doubled": np.vstack((REST, 2 * secants[:-1], REST)),
        }[how]

    return [slopes(positions), slopes(slopes(positions))]


WRONG = ["backward", "backward, ends at rest", "forward", "central", "zeros", "doubled"]


def samples(spline):
    return spline.sample_many(np.linspace(spline.start, spline.end, 400))[0]


@pytest.mark.parametrize("how", WRONG)
def test_the_robot_follows_the_positions_of_a_line_with_wrong_derivatives(how):
    times, positions = trapezoid(HERE, THERE, step=0.05)
    rig = Controller.at()
    rig.follow(trajectory(times, positions, *differenced(times, positions, how)))
    assert distance_from(np.linspace(HERE, THERE, 2000), rig.assert_smooth()[1]) < 0.25
    assert near(rig.position, THERE)


@pytest.mark.parametrize("how", ["backward, ends at rest", "forward", "zeros", "doubled", None])
@pytest.mark.parametrize("scale", [1.0, 0.5, 0.1])
def test_lines_at_the_planning_limits_are_accepted_wherever_the_samples_fall(reader, how, scale):
    random = np.random.default_rng(0)
    for _ in range(30):
        start, end = random.uniform(LOWER, UPPER, (2, 6))
        end = start + (end - start) * 10 ** random.uniform(-2, 0)
        times, positions = trapezoid(start, end, scale, random.choice([0.01, 0.05, 0.1]))
        derivatives = differenced(times, positions, how) if how else []
        goal = reader.read(trajectory(times, positions, *derivatives))
        travel = (samples(goal.spline) - start) / (end - start)
        nearest = start + np.outer(np.median(travel, axis=1).clip(0, 1), end - start)
        assert near(samples(goal.spline), nearest, PATH / 2)
        assert goal.stretch == 1.0


@pytest.mark.parametrize("how", [*WRONG, None])
def test_a_circle_with_wrong_derivatives_stays_round(reader, how):
    times = np.linspace(0, 3, 31)
    angles = np.pi * (1 - np.cos(np.pi * times / 3))
    positions = HERE + 0.1 * (np.outer(np.cos(angles), X) + np.outer(np.sin(angles), Y))
    derivatives = differenced(times, positions, how) if how else []
    spline = reader.read(trajectory(times, positions, *derivatives)).spline
    assert np.hypot(*(samples(spline) - HERE)[:, :2].T) == pytest.approx(0.1, abs=2e-4)


@pytest.mark.parametrize("how", ["backward, ends at rest", "doubled", None])
@pytest.mark.parametrize(("speed", "step"), [(0.05, 0.1), (0.12, 0.1), (0.1, 0.25)])
def test_a_sharp_corner_is_not_overshot(reader, how, speed, step):
    steps = [0.5 * X, *[X] * 5, *[Y] * 5, 0.5 * Y]
    positions = HERE + speed * step * np.cumsum([REST, *steps], axis=0)
    times = step * np.arange(len(positions))
    derivatives = differenced(times, positions, how) if how else []
    path = samples(reader.read(trajectory(times, positions, *derivatives)).spline)
    assert near(path, path.clip(positions[0], positions[-1]), PATH)


def test_a_goal_that_really_ends_at_speed_is_refused(reader):
    times = np.arange(8) * 0.1
    with pytest.raises(Refused, match="ends at 100 mm/s"):
        reader.read(trajectory(times, HERE + 0.1 * np.outer(times, X), [0.1 * X] * 8))


@pytest.mark.parametrize("last_step", [2e-5, 3e-4, 2e-3])
def test_a_short_last_step_is_no_acceleration(reader, last_step):
    times, *fields = time_optimal([HERE, THERE], 2)
    times = np.insert(times, -1, times[-1] - last_step)
    fields = [np.insert(field, -1, field[-1], axis=0) for field in fields]
    fields[0][-2] -= 3e-6
    fields[1][-2] = 0.002
    goal = reader.read(trajectory(times, *fields))
    assert near(goal.spline.sample_many(times)[0], fields[0], per_axis(0.02, 0.002))
    assert goal.stretch == 1.0


@pytest.mark.parametrize(("step", "decimals"), [(0.001, 6), (0.01, 4)])
def test_rounded_positions_are_no_acceleration(reader, step, decimals):
    times, positions = trapezoid(HERE, THERE, step=step)
    spline = reader.read(trajectory(times, positions.round(decimals))).spline
    assert near(spline.sample_many(times)[0], positions, PATH / 2)


def joined(first, second, pause, shift=0.0):
    second = [second[0] + first[0][-1] + pause, second[1] + shift * X, *second[2:]]
    return [np.concatenate(pair) for pair in zip(first, second, strict=True)]


@pytest.mark.parametrize("pause", [0.0, 1e-9, -1e-9, 1e-6, 1e-3])
@pytest.mark.parametrize("shift", [1e-16, 1e-9, 1e-5])
def test_points_that_are_the_same_within_rounding_are_one_point(reader, pause, shift):
    times, *fields = joined(time_optimal([HERE, THERE]), time_optimal([THERE, HERE]), pause, shift)
    goal = reader.read(trajectory(times, *fields))
    assert near(goal.spline.sample_many(times)[0], fields[0], per_axis(0.02, 0.002))
    assert goal.stretch == 1.0


def test_many_small_steps_at_one_time_are_no_single_point(reader):
    positions = HERE + np.outer(np.arange(100) * 1e-5, X)
    with pytest.raises(Refused, match="must rise"):
        reader.read(trajectory(np.ones(100), positions))


def plan(start, end, how):
    if how == "time-optimal":
        return time_optimal([start, end], 2)
    times, positions = trapezoid(start, end)
    return [times, positions, *(differenced(times, positions, how) if how else [])]


@pytest.mark.parametrize("how", ["time-optimal", "backward", "central", None])
@pytest.mark.parametrize("pause", [0.3, 2.0])
@pytest.mark.parametrize("goes_on", [True, False])
def test_the_robot_stands_between_two_equal_points(how, pause, goes_on):
    out, back = plan(HERE, THERE, how), plan(THERE, HERE, how)
    times, *fields = joined(out, back if goes_on else [each[:1] for each in back], pause)
    for derivative in fields[1:2]:
        derivative[-1] = 0.0
    rig = Controller.at()
    stamp = rig.sim.time + 0.05
    rig.follow(trajectory(times, *fields), stamp=stamp)
    moments, positions = rig.assert_smooth()
    waiting = abs(moments - stamp - out[0][-1] - pause / 2) < pause / 2 - 0.08
    assert near(positions[waiting], THERE, STANDS)


def test_a_short_wait_between_time_optimal_plans_is_one_too(reader):
    out, back = time_optimal([HERE, THERE], 2), time_optimal([THERE, HERE], 2)
    spline = reader.read(trajectory(*joined(out, back, 0.1))).spline
    assert near(spline.sample_many(out[0][-1] + np.linspace(0, 0.1))[0], THERE, 1e-6)


def test_a_sparse_wait_with_differenced_velocities_is_one_too(reader):
    times, positions = np.array([1.0, 2.0, 4.0]), np.array([HERE, THERE, THERE])
    spline = reader.read(
        trajectory(times, positions, np.gradient(positions, times, axis=0) * [[0], [1], [0]])
    ).spline
    assert near(spline.sample_many(np.linspace(2, 4))[0], THERE, 1e-9)


def test_the_robot_stands_until_a_time_optimal_plan_begins():
    rig = Controller.at()
    ticket = rig.start(trajectory(*time_optimal([HERE, THERE], 2)), stamp=rig.sim.time + 2.0)
    rig.run(1.9)
    assert near(rig.trace()[1], HERE, STANDS)
    assert rig.wait(ticket).succeeded


@pytest.mark.parametrize(
    ("xs", "velocities", "accelerations"),
    [
        ([0.6, 0.5, 0.6, 0.5], [0.1, -0.1, 0.1, 0.0], None),
        ([0.55, 0.6, 0.65, 0.7], [0.05, -0.1, 0.05, 0.0], None),
        ([0.55, 0.551, 0.6, 0.65], [0.0] * 4, [-1.5, 1.5, 0.0, 0.0]),
    ],
)
def test_wrong_derivatives_do_not_carry_a_sparse_goal_past_its_points(
    reader, xs, velocities, accelerations
):
    fields = [np.outer(each, X) for each in (xs, velocities, accelerations) if each]
    goal = reader.read(trajectory([1, 2, 3, 4], fields[0] + HERE * (1 - X), *fields[1:]))
    assert "did not fit the positions, and were replaced" in goal.remark
    spline = goal.spline
    for index in range(3):
        passed = spline.sample_many(np.linspace(index + 1, index + 2))[0, :, 0]
        assert near(passed, passed.clip(*sorted(xs[index : index + 2])), 1e-3)


@pytest.mark.parametrize("derivatives", [1, 2])
def test_a_consistent_sparse_goal_is_its_own_polynomial(reader, derivatives):
    random = np.random.default_rng(derivatives)
    for _ in range(100):
        times = np.append(0.0, np.cumsum(random.uniform(1.0, 3.0, random.integers(2, 7))))
        positions = HERE + random.uniform(-0.05, 0.05, (len(times), 6))
        curve = CubicSpline(times, positions, bc_type="clamped")
        fields = np.array([curve(times, order) for order in range(derivatives + 1)])
        spline = reader.read(trajectory(times, *fields)).spline
        moments = np.linspace(0, times[-1], 200)
        wanted = BPoly.from_derivatives(times, fields.transpose(1, 0, 2))(moments)
        assert near(spline.sample_many(moments)[0], wanted, 1e-7)


def test_a_sparse_goal_that_states_a_velocity_above_the_limit_is_refused(reader):
    with pytest.raises(Refused, match="joint_x would need"):
        reader.read(
            trajectory([0, 1, 2], HERE + np.outer([0, 0.1, 0.2], X), np.outer([0, 1.5, 0], X))
        )


def test_a_throw_and_its_return_are_believed(reader):
    positions, velocities = HERE + np.outer([0.1, 0.1, 0], X), np.outer([0.2, -0.2, 0], X)
    spline = reader.read(trajectory([1, 2, 3], positions, velocities)).spline
    assert spline.sample(1.5)[0][0] == pytest.approx(0.65)


def hurried(factor, dense):
    """Joint x at `factor` times the most velocity that a goal may have."""
    duration = 1.5 * 0.4 / 0.57 / factor
    if not dense:
        return trajectory([duration], [HERE + 0.4 * X])
    phase = np.linspace(0, 1, 40)
    return trajectory(duration * phase, HERE + np.outer(0.4 * phase**2 * (3 - 2 * phase), X))


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize("factor", [0.99, 1.02, 1.095])
def test_a_goal_gets_up_to_a_tenth_more_time_and_its_result_says_so(dense, factor):
    rig = Controller.at()
    result = rig.result(rig.start(hurried(factor, dense)))
    times, positions = rig.assert_smooth()
    assert result.error_code == result.SUCCESSFUL
    assert near(rig.position, HERE + 0.4 * X)
    assert np.gradient(positions[::20, 0], times[::20]).max() < 0.575
    if factor < 1:
        assert result.error_string == ""
    else:
        assert "more time to keep the limits: joint_x would need a velocity" in result.error_string
        more = float(result.error_string.split()[2])
        assert more == pytest.approx(0.6 / 0.57 * (1 - 1 / factor), abs=0.004)


# One unstamped point on the topic is a live target, and gets all the time that it needs.
@pytest.mark.parametrize(("dense", "topic"), [(False, False), (True, False), (True, True)])
def test_a_faster_goal_is_refused_however_often_it_is_sent(dense, topic):
    rig = Controller.at()
    for _ in range(3):
        with pytest.raises(Refused, match=r"joint_x would need a velocity.*allow more time"):
            rig.start(hurried(1.11, dense), topic=topic)
        rig.run(0.1)
    assert near(rig.position, HERE)


def test_a_jump_in_a_dense_goal_is_refused(reader):
    times, positions = trapezoid(HERE, THERE, step=0.005)
    positions[60:] += 0.004 * X
    with pytest.raises(Refused, match="joint_x would need"):
        reader.read(trajectory(times, positions))


def test_efforts_that_are_all_zero_are_none():
    message = trajectory([1.0], [THERE])
    message.points[0].effort = [0.0] * 6
    rig = Controller.at()
    rig.follow(message)
    assert near(rig.position, THERE)
