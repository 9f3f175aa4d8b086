"""FK and the Jacobian against known values, and how the library treats bad input."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import festo_kinematics
from festo_kinematics import Gantry

WORKED_EXAMPLE = [0.4, 0.25, 0.1, *np.radians([30, 45, 60])]
WORKED_POSE = [
    [0.926777, 0.126826, 0.353553, 0.25],
    [0.126826, 0.780330, -0.612372, -0.40],
    [-0.353553, 0.612372, 0.707107, 0.10],
    [0, 0, 0, 1],
]


@pytest.fixture
def bare(gantry):
    """No base and no tool, so poses are those of wrist in dh_base."""
    return Gantry(gantry.lower, gantry.upper)


def test_pose_of_the_worked_example(bare):
    assert_allclose(bare.forward(WORKED_EXAMPLE), WORKED_POSE, rtol=0, atol=1e-6)


def test_a_pose_printed_to_six_decimals_can_be_solved(bare):
    assert_allclose(bare.inverse(WORKED_POSE)[0], WORKED_EXAMPLE, rtol=0, atol=1e-5)


def test_jacobian_of_the_worked_example(bare):
    expected = np.zeros((6, 6))
    expected[:3, :3] = [[0, 1, 0], [-1, 0, 0], [0, 0, 1]]
    expected[3:, 3:] = [[0, 0.866025, 0.353553], [0, 0.5, -0.612372], [1, 0, 0.707107]]
    assert_allclose(bare.jacobian(WORKED_EXAMPLE), expected, rtol=0, atol=1e-6)


def test_the_tool_points_down_at_zero(gantry):
    assert_allclose(gantry.forward(np.zeros(6))[:3, 2], [0, 0, -1], atol=1e-12)


@pytest.mark.parametrize("count", [0, 1, 6])
def test_a_batch_keeps_its_length(gantry, count):
    q = np.zeros((count, 6))
    assert gantry.forward(q).shape == (count, 4, 4)
    assert gantry.jacobian(q).shape == gantry.jacobian(q, "tool").shape == (count, 6, 6)
    solved, reachable = gantry.inverse_batch(gantry.forward(q))
    assert (solved.shape, reachable.shape) == ((count, 6), (count,))


@pytest.mark.parametrize(
    ("q", "message"),
    [
        ([0] * 5, r"shape \(6,\) or \(N, 6\), not \(5,\)"),
        (np.zeros((2, 2, 6)), "shape"),
        (0.0, "shape"),
        ([0, 0, np.nan, 0, 0, 0], r"q\[2\] is nan"),
        ([[0] * 6, [0, 0, 0, np.inf, 0, 0]], r"q\[1, 3\] is inf"),
        (["up"] * 6, "array of numbers"),
    ],
)
def test_bad_joint_values_are_refused(gantry, q, message):
    for method in (gantry.forward, gantry.jacobian, gantry.as_chain().forward):
        with pytest.raises(ValueError, match=message):
            method(q)


def test_unknown_frames_are_refused(gantry):
    with pytest.raises(ValueError, match="'camera'; the frames are tool0, flange, wrist"):
        gantry.forward(np.zeros(6), "camera")
    with pytest.raises(ValueError, match="unknown frame"):
        gantry.inverse(np.eye(4), frame="camera")
    with pytest.raises(ValueError, match="'base' or 'tool'"):
        gantry.jacobian(np.zeros(6), "world")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lower": [2, 0, 0, 0, 0, 0]}, "joint_x: the lower limit"),
        ({"upper": [1, 1, 1, 135, 90, 180]}, "joint_rotz: the range"),
        ({"upper": [1, 1, 1]}, "upper must have shape"),
        ({"flange_offset": np.nan}, "flange_offset must be finite"),
        ({"base": np.eye(3)}, "base must have shape"),
        ({"tool": np.diag([2, 2, 2, 1])}, "tool is not a rotation"),
    ],
)
def test_bad_geometry_is_refused(gantry, change, message):
    with pytest.raises(ValueError, match=message):
        Gantry(**{"lower": gantry.lower, "upper": gantry.upper, **change})


def test_importing_loads_nothing_but_numpy():
    script = (
        "import sys, numpy; before = set(sys.modules); import festo_kinematics;"
        "print(*{name.split('.')[0] for name in set(sys.modules) - before})"
    )
    root = Path(festo_kinematics.__file__).parents[1]
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=root, text=True).split()
    assert set(loaded) - sys.stdlib_module_names <= {"festo_kinematics", "numpy"}
