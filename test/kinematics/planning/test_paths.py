import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

from festo_kinematics import pose_from_xyz_rpy
from festo_kinematics.planning import PATH_TOLERANCE, Arc, Line, PointToPoint, Spline
from support.planning_rig import (
    CENTRE,
    GANTRY,
    MIDDLE,
    PLANNER,
    angle_between,
    checked,
    distance_to_line,
    executed,
    geometry_error,
    joints,
    pose,
    random_path,
    tool_places,
    tool_speeds,
    used_shares,
)


def test_200_random_paths_keep_the_limits_and_their_geometry():
    shares, errors, added = [], [], []
    for seed in range(200):
        start, moves, tool, trajectory = random_path(seed)
        q = checked(trajectory)
        assert (q >= GANTRY.lower - 1e-5).all() and (q <= GANTRY.upper + 1e-5).all()
        shares.append(used_shares(executed(trajectory)))
        added.append(trajectory.duration / trajectory.duration_before_jerk_limiting - 1)
        if seed % 2 == 0:
            errors.append(geometry_error(start, moves, tool, q))
    print(f"\nshares of the limits {np.max(shares, axis=0)}, off the path {max(errors):.2g} m")
    print(f"jerk limiting adds: median {np.median(added):.1%}, most {max(added):.1%}")
    assert max(errors) < PATH_TOLERANCE


def test_the_tool_turns_evenly_along_a_line():
    start, target = joints(10, 20, 30), pose([0.2, 0.1, 0], [60, 50, -20])
    first = GANTRY.forward(start)
    poses = GANTRY.forward(checked(PLANNER.plan(start, [Line(target)])))
    travelled = np.linalg.norm(poses[:, :3, 3] - first[:3, 3], axis=1)
    even = Slerp([0, travelled.max()], Rotation.from_matrix([first[:3, :3], target[:3, :3]]))
    assert (even(travelled).inv() * Rotation.from_matrix(poses[:, :3, :3])).magnitude().max() < 2e-5


@pytest.mark.parametrize("kind", [Arc, Spline])
def test_a_curve_passes_through_its_poses(kind):
    targets = [pose([0.1, 0.1, 0], [20, 30, 0]), pose([0.2, 0, 0.05], [-10, 20, 30])]
    move = Arc(*targets) if kind is Arc else Spline(targets)
    poses = GANTRY.forward(checked(PLANNER.plan(joints(0, 10, 0), [move], speed_share=0.2)))
    for target in targets:
        nearest = poses[np.linalg.norm(poses[:, :3, 3] - target[:3, 3], axis=1).argmin()]
        assert np.allclose(nearest, target, atol=5e-4)


def test_an_arc_may_be_most_of_a_circle():
    move = Arc([0.2, 0, 0], [0.1, -0.1, 0], relative=True)
    assert tool_speeds(PLANNER.plan(MIDDLE, [move])).sum() * 1e-3 == pytest.approx(
        0.15 * np.pi, 1e-3
    )


def test_a_corner_without_a_blend_is_a_stop_on_the_corner():
    trajectory = PLANNER.plan(MIDDLE, [Line(pose([0.2, 0, 0])), Line(pose([0.2, 0.2, 0]))])
    corner = np.flatnonzero(trajectory.moves == 0)[-1]
    assert np.allclose(GANTRY.forward(trajectory.positions[corner]), pose([0.2, 0, 0]))
    assert not trajectory.velocities[corner].any()


@pytest.mark.parametrize("kind", [Line, PointToPoint])
def test_a_blend_keeps_moving_and_leaves_the_lines_only_within_its_radius(kind):
    corner, end = CENTRE + np.array([[0.2, 0, 0], [0.2, 0.2, 0]])
    trajectory = PLANNER.plan(MIDDLE, [kind(corner, blend=0.05), Line(end)])
    places = tool_places(checked(trajectory))
    off = np.minimum(
        distance_to_line(places, CENTRE, corner), distance_to_line(places, corner, end)
    )
    assert off[np.linalg.norm(places - corner, axis=1) > 0.05].max() < PATH_TOLERANCE
    assert tool_speeds(trajectory)[200:-200].min() > 0.2


@pytest.mark.parametrize("shifts", [([0.1, 0, 0], [0, 0, 0]), ([0.1, 0, 0], [0.1, 0.1, 0])])
def test_a_blend_may_reverse_or_use_up_both_moves(shifts):
    moves = [Line(pose(shifts[0]), blend=0.1), Line(pose(shifts[1]))]
    assert np.allclose(GANTRY.forward(checked(PLANNER.plan(MIDDLE, moves))[-1]), pose(shifts[1]))


def test_tangent_lines_and_arcs_need_no_stop_and_stay_within_the_tolerance():
    a, via, b, end = CENTRE + np.array([[0.2, 0, 0], [0.25, 0.05, 0], [0.2, 0.1, 0], [0, 0.102, 0]])
    moves = [Line(a), Arc(via, b), Line(end)]
    trajectory = PLANNER.plan(MIDDLE, moves)
    assert geometry_error(MIDDLE, moves, None, checked(trajectory)) < PATH_TOLERANCE
    assert tool_speeds(trajectory)[200:-200].min() > 0.1


WORK = pose_from_xyz_rpy(CENTRE, [0, 0, np.pi / 2])
SHIFT, TURN = np.array([0.1, 0.0, 0.0]), pose_from_xyz_rpy([0.1, 0, 0], [0, 0, 0.5])


@pytest.mark.parametrize(
    ("move", "expected"),
    [
        (Line(SHIFT, relative=True), pose(SHIFT)),
        (Line(SHIFT, frame=WORK), pose([0, 0.1, 0])),
        (Line(SHIFT, frame=WORK, relative=True), pose([0, 0.1, 0])),
        (Line(np.linalg.inv(WORK) @ pose(SHIFT, [0, 9, 0]), frame=WORK), pose(SHIFT, [0, 9, 0])),
        (Line(TURN, frame="tool"), pose() @ TURN),
        (Line(TURN, frame="tool", relative=True), pose() @ TURN),
        (Line(TURN, relative=True), pose(SHIFT, [0, 0, -np.degrees(0.5)])),
    ],
)
def test_targets_are_read_in_their_frame(move, expected):
    assert np.allclose(GANTRY.forward(PLANNER.plan(MIDDLE, [move]).positions[-1]), expected)


def test_an_offset_tool_turns_about_its_own_point():
    tool = pose_from_xyz_rpy([0.05, -0.1, 0.2], [0.3, 0.2, 0.1])
    turn = pose_from_xyz_rpy([0, 0, 0], [0.4, 0.1, 0.6])
    q = checked(PLANNER.plan(MIDDLE, [Line(turn, frame="tool")], tool=tool))
    assert np.ptp(tool_places(q, tool), axis=0).max() < PATH_TOLERANCE
    assert angle_between(GANTRY.forward(q[-1]) @ tool, pose() @ tool @ turn) < 1e-6


def test_a_spline_of_10000_points_ignores_repeats_and_stays_on_its_curve():
    angles = np.repeat(np.linspace(0, 6 * np.pi, 5000), 2)
    helix = np.column_stack([0.1 * np.cos(angles) - 0.1, 0.1 * np.sin(angles), 0.01 * angles])
    places = tool_places(checked(PLANNER.plan(MIDDLE, [Spline(helix, relative=True)]))) - CENTRE
    assert abs(np.hypot(places[:, 0] + 0.1, places[:, 1]) - 0.1).max() < PATH_TOLERANCE
    assert np.allclose(places[-1], helix[-1])


def test_an_hour_of_motion_fits_in_the_knots_that_the_driver_takes():
    move = Arc([0.1, 0.1, 0], [0.2, 0, 0], relative=True)
    trajectory = PLANNER.plan(MIDDLE, [move], tool_speed=0.1 * np.pi / 3600)
    assert len(trajectory.times) < 120_000
    assert trajectory.duration == pytest.approx(3600, rel=1e-3)


@pytest.mark.parametrize("as_lines", [False, True])
def test_dense_rounded_points_run_nearly_as_fast_as_the_arc_that_they_are_on(as_lines):
    angles = np.linspace(0, np.pi, 601)[1:]
    points = (
        CENTRE + 0.2 * np.column_stack([1 - np.cos(angles), np.sin(angles), 0 * angles])
    ).round(6)
    arc = [Arc(points[299], points[-1])]
    trajectory = PLANNER.plan(MIDDLE, map(Line, points) if as_lines else [Spline(points)])
    assert geometry_error(MIDDLE, arc, None, checked(trajectory)) < PATH_TOLERANCE
    assert trajectory.duration < 1.05 * PLANNER.plan(MIDDLE, arc).duration
