import numpy as np
import pytest

from bench.rows.timing import toppra_duration
from festo_kinematics import DHChain, DHLink, pose_from_xyz_rpy
from festo_kinematics.planning import Arc, Limits, Line, PathError, time_joint_path
from support.planning_rig import MIDDLE, PLANNER, TABLE, checked, pose, tool_speeds

HALF_CIRCLE = Arc([0.15, 0.15, 0], [0.3, 0, 0], relative=True)


@pytest.mark.parametrize("seed", range(10))
def test_before_jerk_limiting_the_duration_is_toppras(seed):
    rng = np.random.default_rng(seed)
    points = rng.uniform(-1, 1, (rng.integers(3, 9), 6)) * TABLE[0] * rng.uniform(0.05, 1)
    trajectory = time_joint_path(points, Limits(*TABLE))
    checked(trajectory)
    before = trajectory.duration_before_jerk_limiting
    ratio = before / toppra_duration(points, TABLE, 8000)
    print(
        f"\n{ratio - 1:+.3%} on toppra; jerk limiting adds {trajectory.duration / before - 1:.1%}"
    )
    assert ratio == pytest.approx(1, abs=0.01)


def puma_contour():
    """Joint values along a line, an arc, a sloping line and a small arc, with joint 1 at 90°."""
    table = zip(
        np.radians([-90, 0, 90, -90, 90, 0]),
        [0, 0.4318, -0.02032, 0, 0, 0],
        [0, 0.14909, 0, 0.43307, 0, 0.05625],
        strict=True,
    )
    held = [np.pi / 2, None, None, 0, 0, 0]
    links = [
        DHLink(alpha=alpha, a=a, d=d, **({} if at is None else {"lower": at, "upper": at}))
        for (alpha, a, d), at in zip(table, held, strict=True)
    ]
    puma = DHChain(links, "standard")
    turns = [(0.25, 0), (0.25, 10), (0.15, 0), (0.08, 25)]  # length and curvature
    curvatures = np.concatenate([np.full(round(length / 0.005), bend) for length, bend in turns])
    places = 0.35 + 0.1j + (0.005 * np.exp(1j * (0.005 * curvatures).cumsum())).cumsum()
    q = [np.array([np.pi / 2, -1, 0.5, 0, 0, 0])]
    for place in places:
        target = pose_from_xyz_rpy([-0.14909, place.real, place.imag], [0, 0, 0])
        q.append(puma.inverse(target, q[-1], position_only=True))
    return np.array(q[1:])


@pytest.mark.parametrize(("jerk", "share_of_time"), [(1e5, 0.99), (500.0, 0.9)])
def test_on_the_puma_contour_one_joint_is_at_its_limit_and_which_one_changes(jerk, share_of_time):
    """A low jerk limit slows the arm where the path bends sharply in joint space."""
    table = np.outer([0.5, 20.0, jerk], np.ones(6))
    trajectory = time_joint_path(puma_contour(), Limits(*table))
    checked(trajectory, table)
    speeds = abs(trajectory.sample(np.arange(0.1, trajectory.duration - 0.1, 1e-3))[1])
    cruising = [stretch.axis for stretch in trajectory.limiting if stretch.limit == "velocity"]
    at_limit = (speeds.max(axis=1) > 0.98 * 0.5).mean()
    print(f"\n{trajectory}: within 2 % of the limit for {at_limit:.1%} of the time, {cruising}")
    assert at_limit >= share_of_time
    assert set(cruising) == {"joint 2", "joint 3"}
    assert set(speeds.argmax(axis=1)) == {1, 2}


def test_the_report_names_the_axis_that_limits_each_stretch():
    trajectory = PLANNER.plan(MIDDLE, [Line(pose([0.4, 0, 0.1])), Line(pose([0.3, 0, -0.2]))])
    stretches = trajectory.limiting
    assert [each.axis for each in stretches if each.limit == "velocity"] == ["joint_x", "joint_z"]
    assert [each.limit for each in stretches[:3]] == ["jerk", "acceleration", "jerk"]
    assert [each.start for each in stretches] == [0, *(each.end for each in stretches[:-1])]
    assert stretches[-1].end == trajectory.duration


@pytest.mark.parametrize(
    "move", [Line(pose([0.3, 0.1, 0])), Line(pose([0.3, 0.1, 0], [0, 30, 0])), HALF_CIRCLE]
)
def test_a_constant_tool_speed_is_held(move):
    tool = pose_from_xyz_rpy([0.05, 0, 0.1], [0, 0, 0])
    trajectory = PLANNER.plan(MIDDLE, [move], tool=tool, tool_speed=0.1)
    speeds = tool_speeds(trajectory, tool)
    assert np.allclose(speeds[200:-200], 0.1, rtol=1e-3) and speeds.max() < 0.1001
    longest = max(trajectory.limiting, key=lambda stretch: stretch.end - stretch.start)
    assert (longest.axis, longest.limit) == (None, "tool speed")


def test_a_speed_profile_is_followed_over_the_distance_of_all_moves():
    def profile(distance):
        return 0.05 + 0.2 * distance

    moves = [Line(pose([-0.1, 0, 0])), HALF_CIRCLE]
    speeds = tool_speeds(PLANNER.plan(MIDDLE, moves, tool_speed=profile))
    distances = speeds.cumsum() * 1e-3
    steady = (abs(distances[:, None] - [0, 0.1, distances[-1]]) > 0.03).all(axis=1)
    assert np.allclose(speeds[steady], profile(distances[steady]), rtol=2e-3)


def test_a_speed_profile_may_start_and_end_at_zero():
    def profile(distance):
        return 0.2 * np.sqrt(np.sin(np.pi * distance / 0.3))

    speeds = tool_speeds(PLANNER.plan(MIDDLE, [Line(pose([0.3, 0, 0]))], tool_speed=profile))
    assert speeds.max() == pytest.approx(0.2, rel=0.01)


def test_a_move_may_have_a_speed_of_its_own():
    moves = [Line(pose([0.2, 0, 0]), blend=0.02), Line(pose([0.2, 0, -0.1]), speed=0.05)]
    speeds = tool_speeds(PLANNER.plan(MIDDLE, moves, tool_speed=0.2))
    assert speeds[[400, -400]] == pytest.approx([0.2, 0.05], rel=1e-3)


def test_a_tool_speed_beyond_an_axis_is_refused_unless_the_tool_may_slow():
    moves = [Line(pose([0, 0, 0.3]))]
    with pytest.raises(PathError, match="limit of joint_z allows a tool speed of 300 mm/s"):
        PLANNER.plan(MIDDLE, moves, tool_speed=0.4)
    slowed = PLANNER.plan(MIDDLE, moves, tool_speed=0.4, may_slow=True)
    assert tool_speeds(slowed).max() == pytest.approx(0.3, rel=1e-3)


def test_a_tool_speed_at_the_limit_of_an_axis_is_accepted():
    speeds = tool_speeds(PLANNER.plan(MIDDLE, [Line(pose([0.4, 0, 0]))], tool_speed=0.5))
    assert speeds.max() == pytest.approx(0.5, rel=1e-4)


@pytest.mark.parametrize("move", [Line(pose([0.3, 0, 0])), HALF_CIRCLE])
def test_the_speed_share_scales_the_limits_and_the_tool_speed(move):
    q = checked(PLANNER.plan(MIDDLE, [move], speed_share=0.1), 0.1 * TABLE)
    assert abs(np.diff(q, axis=0)).max() / 1e-3 == pytest.approx(0.05, rel=0.01)
    speeds = tool_speeds(PLANNER.plan(MIDDLE, [move], speed_share=0.5, tool_speed=0.2))
    assert speeds.max() == pytest.approx(0.1, rel=1e-3)
