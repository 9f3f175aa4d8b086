import numpy as np
import pytest

from festo_kinematics import pose_from_xyz_rpy
from festo_kinematics.planning import (
    PATH_TOLERANCE,
    Limits,
    Line,
    PathError,
    Planner,
    PointToPoint,
    Spline,
)
from support.planning_rig import (
    CENTRE,
    GANTRY,
    MIDDLE,
    PLANNER,
    TABLE,
    SkewedGantry,
    angle_between,
    checked,
    geometry_error,
    joints,
    pose,
    random_path,
    tool_places,
)


def top_speeds(q):
    return abs(np.diff(q, axis=0)).max(axis=0) / 1e-3


def turn(degrees):
    return Line(pose_from_xyz_rpy([0, 0, 0], [0, 0, np.radians(degrees)]), frame="tool")


@pytest.mark.parametrize("roll", [np.pi, 3.14159, 3.1416, -3.141593])
def test_a_typed_vertical_pose_is_reached_at_full_speed_without_rotz(roll):
    target = pose_from_xyz_rpy(CENTRE + np.array([0.4, 0, 0]), [roll, 0, 0.3])
    trajectory = PLANNER.plan(joints(25, 0, -25), [Line(target)])
    q = checked(trajectory)
    assert np.ptp(q[:, 3]) < 1e-12
    assert trajectory.duration < 1.101
    assert angle_between(GANTRY.forward(q[-1]), target) < 1e-5


def test_a_turn_about_the_vertical_is_left_to_rotx_at_full_speed():
    speeds = top_speeds(checked(PLANNER.plan(MIDDLE, [turn(170)])))
    assert speeds == pytest.approx([0, 0, 0, 0, 0, 1.5], abs=1e-4)


def test_rotz_takes_over_what_rotx_cannot_turn():
    trajectory = PLANNER.plan(joints(0, 0, 120), [turn(170)])
    assert np.degrees(checked(trajectory)[-1, 3:]) == pytest.approx([110, 0, 180])
    assert trajectory.duration < np.radians(170) / 1.5


def test_the_tool_can_turn_from_one_end_of_both_ranges_to_the_other():
    there_and_back = [0, 100, 200, 300, 200, 100, 0, -100, -200, -300]
    move = Spline([pose(wrist=[0, 0, angle]) for angle in there_and_back])
    q = checked(PLANNER.plan(joints(100, 0, -100), [move]))
    assert np.degrees(q[-1, 3] + q[-1, 5]) == pytest.approx(-300)


def test_a_turn_beyond_both_ranges_is_refused():
    with pytest.raises(PathError, match=r"move 2: joint_rot[zx] would pass its limit"):
        PLANNER.plan(MIDDLE, [turn(170), turn(170)])


def test_a_tilt_across_roty_first_turns_rotz_with_the_tool_still():
    tool, target = pose_from_xyz_rpy([0.1, 0, 0.1], [0, 0, 0]), pose([0.1, 0, 0], [70, 30, -70])
    q = checked(PLANNER.plan(MIDDLE, [Line(target @ tool)], tool=tool))
    turning = q[q[:, 3] < np.radians(70) - 1e-9]
    assert len(turning) > 500
    assert np.allclose(GANTRY.forward(turning) @ tool, pose() @ tool, atol=1e-9)
    assert np.degrees(q[-1, 3:]) == pytest.approx([70, 30, -70])


@pytest.mark.parametrize("error", [0, 3e-6, 8e-5])
def test_a_tilt_through_the_vertical_needs_neither_a_stop_nor_rotz(error):
    target = pose([0.1, 0, 0], [20, 37, 0]) @ pose_from_xyz_rpy([0, 0, 0], [error, 0, 0])
    trajectory = PLANNER.plan(joints(20, -30, 0), [Line(target)])
    assert np.ptp(checked(trajectory)[:, 3]) < 1e-3
    assert trajectory.duration < 1.2


@pytest.mark.parametrize("miss", [5e-4, 1e-2])
def test_a_tilt_just_past_the_vertical_swings_rotz_within_its_limits(miss):
    aside = pose_from_xyz_rpy([0, 0, 0], [miss, 0, 0])
    first, last = pose(wrist=[90, -30, 0]) @ aside, pose([0.1, 0, 0], [90, 30, 0]) @ aside
    q = checked(PLANNER.plan(MIDDLE, [PointToPoint(first), Line(last)]))
    assert np.allclose(GANTRY.forward(q[-1]), last)


def test_a_spline_may_lean_one_way_stand_upright_and_lean_another():
    wrists = [[0, 20, 0], *[[0, 0, 0]] * 25, [60, 20, -60]]
    targets = [pose([0.01 * (i + 1), 0, 0], wrist) for i, wrist in enumerate(wrists)]
    q = checked(PLANNER.plan(MIDDLE, [Spline(targets)]))
    assert np.allclose(GANTRY.forward(q[-1]), targets[-1])


def cone(first, last):
    return Spline([pose(wrist=[heading, 30, -heading]) for heading in np.linspace(first, last, 20)])


@pytest.mark.parametrize("kind", [Line, PointToPoint])
def test_the_further_branch_is_taken_when_only_it_can_finish(kind):
    entry = kind(pose(wrist=[60, 30, -60]))
    assert PLANNER.plan(MIDDLE, [entry]).positions[-1, 4] > 0
    q = checked(PLANNER.plan(MIDDLE, [entry, cone(60, 200)]))
    assert np.degrees(q[-1, 3:5]) == pytest.approx([20, -30])


def test_a_path_that_no_branch_can_finish_names_the_axis_and_the_place():
    with pytest.raises(PathError, match="joint_rotz would pass its limit of 135 degrees") as caught:
        PLANNER.plan(MIDDLE, [Line(pose(wrist=[60, 30, -60])), cone(60, 400)])
    assert (caught.value.move, caught.value.axis) == (1, "joint_rotz")
    assert np.allclose(caught.value.position, CENTRE)


@pytest.mark.parametrize("seed", range(4))
def test_a_calibrated_gantry_runs_at_full_speed_with_the_tool_down(seed):
    gantry = SkewedGantry(seed)
    planner, moves = Planner(gantry, Limits(*TABLE)), [Line(pose([0.4, 0, 0])), turn(150)]
    q = checked(planner.plan(MIDDLE, moves))
    assert top_speeds(q)[[0, 3, 5]] == pytest.approx([0.5, 0, 1.5], abs=0.01)
    assert geometry_error(MIDDLE, moves[:1], None, q, gantry) < PATH_TOLERANCE


@pytest.mark.parametrize("seed", range(4))
def test_a_calibrated_gantry_tilts_exactly_and_holds_the_tool_while_rotz_turns(seed):
    gantry, target = SkewedGantry(seed), pose(wrist=[70, 40, -70])
    target[:3, 3] = gantry.forward(MIDDLE)[:3, 3]
    q = checked(Planner(gantry, Limits(*TABLE)).plan(MIDDLE, [Line(target)]))
    assert abs(tool_places(q, gantry=gantry) - target[:3, 3]).max() < PATH_TOLERANCE
    assert angle_between(gantry.forward(q[-1]), target) < 1e-5


@pytest.mark.parametrize("seed", range(0, 40, 2))
def test_a_calibrated_gantry_keeps_random_lines_and_arcs(seed):
    gantry = SkewedGantry(seed)
    start, moves, tool, trajectory = random_path(seed, Planner(gantry, Limits(*TABLE)), gantry)
    assert geometry_error(start, moves, tool, checked(trajectory), gantry) < PATH_TOLERANCE
