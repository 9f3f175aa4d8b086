import numpy as np
import pytest

from festo_kinematics.keep_out import Box, KeepOut
from support.planning_rig import CENTRE, GANTRY, MIDDLE, joints


def box(name, lower, upper):
    return Box(name, CENTRE + lower, CENTRE + upper)


def at(*shifts):
    """Joint values that have the tool down, at each shift from the centre."""
    return np.array([MIDDLE + np.array([x, -y, -z, 0, 0, 0]) for x, y, z in shifts])


BLOCK = box("block", [0.1, -0.1, -0.2], [0.3, 0.1, 0.02])
BEAM = box("beam", [-0.3, -0.5, 0.3], [-0.2, 0.5, 0.35])
CELL = KeepOut(GANTRY, [BLOCK, BEAM], 0.3, tool_radius=0.02, column_half_width=0.04)


@pytest.mark.parametrize(
    ("shift", "clearance", "name"),
    [
        ([0.05, 0, 0], 0.03, "block"),
        ([0.07, 0.14, 0], 0.03, "block"),
        ([0.11, 0, -0.05], -0.03, "block"),
        ([-0.15, 0, 0], 0.01, "beam"),
        ([-0.17, 0, 0], -0.01, "beam"),
        ([0, 0.4, 0.31 - CENTRE[2]], -0.01, "floor"),
    ],
)
def test_the_clearance_is_signed_and_names_the_nearest_obstacle(shift, clearance, name):
    assert CELL.clearance(at(shift)[0]) == (pytest.approx(clearance), name)


def test_without_obstacles_everything_is_clear():
    assert KeepOut(GANTRY).clearance(MIDDLE) == (np.inf, "")
    assert KeepOut(GANTRY).first_hit([MIDDLE]) is None


def random_joints(rng, count):
    return MIDDLE + rng.uniform(-1, 1, (count, 6)) * [0.15, 0.15, 0.15, 2, 1.5, 3]


def test_the_clearance_of_a_tilted_tool_is_that_of_its_nearest_point():
    cube = box("cube", [-0.03] * 3, [0.03] * 3)
    cell = KeepOut(GANTRY, [cube], tool_radius=0.01)
    for q in random_joints(np.random.default_rng(1), 500):
        wrist, tip = GANTRY.forward(q, "wrist")[:3, 3], GANTRY.forward(q)[:3, 3]
        tool, column = np.linspace(wrist, tip, 2000), wrist + np.linspace(0, [0, 0, 0.5], 5000)
        gaps = [
            np.linalg.norm(points - points.clip(cube.lower, cube.upper), axis=1).min()
            for points in (tool, column)
        ]
        if min(gaps) > 0:
            assert cell.clearance(q)[0] == pytest.approx(min(gaps[0] - 0.01, gaps[1]), abs=1e-5)
        else:
            assert cell.clearance(q)[0] < 0


def test_a_sparse_path_is_refused_exactly_when_dense_samples_touch():
    rng, refused = np.random.default_rng(2), []
    for start, end in random_joints(rng, 300).reshape(-1, 2, 6):
        clearances = np.array([CELL.clearance(q)[0] for q in np.linspace(start, end, 400)])
        if clearances[0] > 0 and abs(clearances.min()) > 1e-3:
            hit = CELL.first_hit([start, end])
            refused.append(hit is not None)
            assert refused[-1] == (clearances.min() < 0)
            assert hit is None or abs(hit.index - (clearances < 0).argmax() / 399) < 0.005
    assert 10 < sum(refused) < len(refused) - 10


@pytest.mark.parametrize("knots", [2, 100_000])
def test_a_path_cannot_tunnel_through_a_box_of_no_thickness(knots):
    cell = KeepOut(GANTRY, [box("foil", [0.1, -1, -0.1], [0.1, 1, 0.05])])
    hit = cell.first_hit(np.linspace(*at([0, 0, 0], [0.4, 0, 0]), knots))
    assert (hit.obstacle, hit.part) == ("foil", "tool")
    assert hit.index / (knots - 1) == pytest.approx(0.25, abs=1e-3)
    assert np.allclose(hit.position, CENTRE + np.array([0.1, 0, 0]), atol=1e-4)


def test_a_swing_of_the_wrist_is_checked_along_its_arc():
    cell = KeepOut(GANTRY, [box("pin", [-0.001, -0.001, -0.1], [0.001, 0.001, 0.001])])
    assert cell.first_hit([joints(0, -60, 0), joints(0, 60, 0)]).obstacle == "pin"


def test_the_column_hits_what_the_tool_passes_under():
    hit = CELL.first_hit(at([0, 0, 0], [-0.4, 0, 0]))
    assert str(hit) == "the column would enter 'beam' with the tool at (-160.0, 0.0, 620.0) mm"


def test_the_tool_may_slide_along_a_face():
    assert CELL.first_hit(at([0.08, -0.3, 0], [0.08, 0.3, 0])) is None


@pytest.mark.parametrize(
    ("shifts", "deeper"),
    [
        ([[0, 0, 0]], None),
        ([[0.11, 0.01, 0], [0.11, 0.01, 0.2]], None),
        ([[0.115, 0, 0]], True),
        ([[0.5, 0, 0]], True),
        ([[0.09, 0, 0], [0.1, 0, 0]], True),
        ([[0, 0, 0], [0.09, 0, 0]], False),
    ],
)
def test_a_robot_inside_a_box_may_move_out_but_not_deeper_or_back_in(shifts, deeper):
    hit = CELL.first_hit(at([0.11, 0, 0], *shifts))
    assert (hit and hit.deeper) == deeper


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Box("b", [0, 0, 1], [1, 1, 0]), "lower z"),
        (lambda: Box("b", [0, 0, np.nan], [1, 1, 1]), "finite"),
        (lambda: KeepOut(GANTRY, tool_radius=-1), "tool_radius"),
        (lambda: KeepOut(GANTRY, floor=np.nan), "floor"),
        (lambda: CELL.clearance([np.nan] * 6), "finite"),
        (lambda: CELL.first_hit([MIDDLE, [0, 0, 0, 1e9, 0, 0]]), "too long"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(ValueError, match=message):
        call()
