import subprocess
import sys

import numpy as np
import pytest

from festo_kinematics import pose_from_xyz_rpy
from festo_kinematics.keep_out import Box, KeepOut
from festo_kinematics.planning import (
    Arc,
    Limits,
    Line,
    PathError,
    Planner,
    PointToPoint,
    Spline,
    time_joint_path,
)
from support.planning_rig import CENTRE, GANTRY, MIDDLE, PLANNER, TABLE, checked, pose

STEP = Line([0.1, 0, 0], relative=True)


@pytest.mark.parametrize(
    ("move", "axis", "place"),
    [
        (Line(pose([0.1, 0, -0.5])), "joint_z", [0.1, 0, -0.4]),
        (PointToPoint(pose([0.1, 0.7, 0])), "joint_y", [0.1, 0.7, 0]),
        (PointToPoint(joints=[1, 0, 0, 0, 0, 0], relative=True), "joint_x", [0.59, 0, 0]),
        (Arc(pose([0.4, 0, 0.3]), pose([0.1, 0, 0.39])), "joint_z", None),
        (Line(pose([0.1, 0, 0], [0, 100, 0])), "joint_roty", [0.1, 0, 0]),
    ],
)
def test_leaving_a_range_names_the_move_the_axis_and_the_place(move, axis, place):
    with pytest.raises(PathError, match=f"^move 2: .*{axis}") as caught:
        PLANNER.plan(MIDDLE, [STEP, move])
    assert (caught.value.move, caught.value.axis) == (1, axis)
    assert place is None or np.allclose(caught.value.position, CENTRE + place)


def test_a_path_may_run_along_the_end_of_a_range():
    moves = [Line(pose([0, 0, 0.4]), blend=0.05), Arc(pose([0.1, 0.1, 0.4]), pose([0.2, 0, 0.4]))]
    assert checked(PLANNER.plan(MIDDLE, moves))[:, 2].min() > -1e-9


def test_an_axis_outside_its_range_may_come_back():
    start = np.array([-0.002, *MIDDLE[1:]])
    assert PLANNER.plan(start, [STEP]).positions[-1, 0] == pytest.approx(0.098)


def test_a_box_that_only_the_blend_touches_is_found():
    post = Box(
        "post", CENTRE + np.array([0.17, 0.015, -0.1]), CENTRE + np.array([0.185, 0.03, 0.02])
    )
    planner = Planner(GANTRY, Limits(*TABLE), KeepOut(GANTRY, [post]))
    planner.plan(MIDDLE, [Line(pose([0.2, 0, 0])), Line(pose([0.2, 0.2, 0]))])
    with pytest.raises(PathError, match="move 1: the tool would enter 'post'") as caught:
        planner.plan(MIDDLE, [Line(pose([0.2, 0, 0]), blend=0.1), Line(pose([0.2, 0.2, 0]))])
    assert caught.value.obstacle == "post"


def test_the_floor_stops_a_long_tool_and_a_trapezoid():
    planner = Planner(GANTRY, Limits(*TABLE), KeepOut(GANTRY, floor=CENTRE[2] - 0.2))
    down = [Line([0, 0, -0.15], relative=True)]
    planner.plan(MIDDLE, down)
    with pytest.raises(PathError, match="floor"):
        planner.plan(MIDDLE, down, tool=pose_from_xyz_rpy([0, 0, 0.1], [0, 0, 0]))
    with pytest.raises(PathError, match="floor"):
        planner.trapezoid(MIDDLE, [0.59, 0.59, 0.7, 0, 0, 0])


@pytest.mark.parametrize(
    ("moves", "message"),
    [
        ([STEP, Line([0, 0, 0], relative=True)], "move 2: it has zero length"),
        ([Spline([CENTRE] * 5)], "zero length"),
        ([Arc([0.1, 0, 0], [0.2, 0, 0], relative=True)], "collinear"),
        ([Arc([0.1, 0, 0], [0, 0, 0], relative=True)], "two arcs for a full circle"),
        ([Line([0.1, 0, 0], relative=True, blend=0.06)] * 3, "move 2: the blends .* overlap"),
        ([Line([300, 200, 100])], "would pass its limit"),
    ],
)
def test_impossible_geometry_is_explained(moves, message):
    with pytest.raises(PathError, match=message):
        PLANNER.plan(MIDDLE, moves)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Line([0, np.nan, 0]), "target must be finite"),
        (lambda: Line([0, 1e200, 0]), "metres and radians"),
        (lambda: Line(np.ones((4, 4))), "last row"),
        (lambda: Line(CENTRE, frame="table"), "frame must be"),
        (lambda: Line(CENTRE, blend=np.nan), "blend must be"),
        (lambda: Line(CENTRE, speed=0), "speed must be"),
        (lambda: Spline([]), "1 to 100000 points"),
        (lambda: Spline(np.zeros((100_001, 3))), "1 to 100000 points"),
        (lambda: Spline([[0, 0, 0], [0, np.inf, 0]]), r"points\[1, 1\] is inf"),
        (lambda: PointToPoint(), "either a target"),
        (lambda: Limits([1, 1], [1, 0], [1, 1]), "acceleration limit must be above zero"),
        (lambda: PLANNER.plan([np.nan] * 6, [STEP]), "start must be finite"),
        (lambda: PLANNER.plan(MIDDLE, []), "at least one move"),
        (lambda: PLANNER.plan(MIDDLE, [CENTRE]), "not a move"),
        (lambda: PLANNER.plan(MIDDLE, [STEP] * 10_001), "too many"),
        (lambda: PLANNER.plan(MIDDLE, [STEP], speed_share=1.5), "speed_share"),
        (lambda: PLANNER.plan(MIDDLE, [STEP], tool_speed=np.nan), "tool_speed"),
        (lambda: PLANNER.plan(MIDDLE, [STEP], tool_speed=lambda s: 0.05 - s), "profile gives"),
        (lambda: time_joint_path([MIDDLE] * 3, Limits(*TABLE)), "zero length"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_kinematics_and_keep_out_load_neither_planning_nor_scipy():
    check = "import sys, festo_kinematics.keep_out; assert not {'scipy', 'ruckig'} & {*sys.modules}"
    subprocess.run([sys.executable, "-c", check], check=True)
