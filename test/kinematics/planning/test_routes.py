import math

import numpy as np
import pytest

from bench import routes
from festo_kinematics import pose_from_xyz_rpy
from festo_kinematics.keep_out import Box, KeepOut
from festo_kinematics.planning import Limits, PathError, Planner
from support.planning_rig import GANTRY, TABLE, SkewedGantry

FLOOR, RADIUS = 0.3, 0.05
LOW_WALL = Box("wall", (-0.02, -1, 0), (0.02, 1, 0.7))


def at(x, y, z, *wrist):
    """The joint values for which the tool is there, while it points down."""
    return np.array([x + 0.59, 0.59 - y, 1.02 - z, *(wrist or (0, 0, 0))])


def way(boxes, start, goal, clearance=0.02, tool=None, gantry=GANTRY):
    """The tool's places along the planned route, and the clearance at each."""
    cell = KeepOut(gantry, boxes, FLOOR, tool_radius=RADIUS, column_half_width=0.04)
    planner = Planner(gantry, Limits(*TABLE), cell)
    trajectory = planner.plan(start, planner.route(start, goal, clearance, tool=tool), tool=tool)
    joints = trajectory.sample(np.linspace(0, trajectory.duration, 500))[0]
    assert joints[-1] == pytest.approx(goal)
    gaps = np.round([cell.clearance(q, tool)[0] for q in joints], 9)
    return gantry.forward(joints)[:, :3, 3], gaps


def gate(width):
    """A wall that is too high to go over, with a gap at y = 0.3."""
    sides = (-1, 0.3 - width / 2), (0.3 + width / 2, 1)
    return [Box(f"wall {low}", (-0.1, low, 0), (0.1, high, 2)) for low, high in sides]


@pytest.mark.parametrize("seed", [0, 2, 3, 5, 6, 8, 15, 20, 28])
def test_a_route_through_a_random_cell_passes_the_planner_and_keeps_its_clearance(seed):
    trial = routes.trial(seed)
    assert trial.found
    assert trial.clearance >= 0.02


def test_the_grid_that_routes_are_compared_with_finds_a_gap_but_no_way_through_a_wall():
    for width, found in ((0.2, True), (0.1, False)):
        cell = KeepOut(GANTRY, gate(width), 0.92, tool_radius=RADIUS)
        assert routes.grid_finds_one(cell, at(-0.5, 0, 1), at(0.3, 0, 1)) == found


@pytest.mark.parametrize("clearance", [0.005, 0.02, 0.1])
def test_it_goes_over_a_low_wall_and_no_higher_than_it_must(clearance):
    places, gaps = way([LOW_WALL], at(-0.3, 0, 0.5), at(0.3, 0, 0.5), clearance)
    assert gaps.min() >= clearance
    assert places[:, 2].max() < 0.7 + RADIUS + clearance + 0.015
    assert abs(places[:, 1]).max() < 1e-9


def test_it_goes_round_a_post_and_never_under_a_beam():
    post, beam = (
        Box("post", (0, 0, 0), (0.02, 0.02, 0.9)),
        Box("beam", (0, -1, 0.8), (0.1, 1, 0.85)),
    )
    ends = at(-0.3, 0, 0.5), at(0.3, 0, 0.5)
    assert way([post], *ends)[0][:, 2] == pytest.approx(0.5)
    assert way([beam], *ends)[0][:, 2].max() > 0.85 + RADIUS


def test_a_free_way_stays_straight():
    places, _ = way([LOW_WALL], at(-0.3, 0, 0.8), at(0.3, 0.3, 0.8))
    assert places[:, 1] == pytest.approx((places[:, 0] + 0.3) / 2)


def test_a_gap_with_a_millimetre_to_spare_is_found_and_a_narrower_one_is_refused():
    ends = at(-0.3, 0, 0.5), at(0.3, 0, 0.5)
    assert way(gate(0.141), *ends)[1].min() > 0.02 - 1e-6
    with pytest.raises(
        PathError, match=r"no route to \(300.0, 0.0, 500.0\) mm .* 20 mm .* smaller"
    ):
        way(gate(0.139), *ends)
    assert way(gate(0.139), *ends, clearance=0.01)[1].min() >= 0.01


def test_a_tilted_tool_is_raised_for_a_narrow_gap():
    tilted = (math.pi / 2, 1.2, 0)
    assert way(gate(0.15), at(-0.3, 0, 0.5, *tilted), at(0.3, 0, 0.5, *tilted))[1].min() >= 0.02


@pytest.mark.parametrize("gap", [0.0, 0.002])
def test_from_and_to_places_at_the_floor_it_lacks_the_clearance_only_above_them(gap):
    height = FLOOR + RADIUS + gap
    places, gaps = way([], at(-0.3, 0, height), at(0.3, 0, height))
    assert gaps.min() > gap - 1e-6
    assert gaps[abs(places[:, 0]) < 0.29].min() >= 0.02


def test_a_longer_tool_gets_its_clearance_too():
    tool = pose_from_xyz_rpy((0.03, 0, 0.1), (0, 0, 0))
    places, gaps = way([LOW_WALL], at(-0.3, 0, 0.5), at(0.3, 0, 0.5), tool=tool)
    assert gaps.min() >= 0.02
    assert places[:, 2].max() > 0.8 + RADIUS


def test_a_calibrated_gantry_finds_its_way_out_of_a_corner_of_its_ranges():
    start = np.array([0, 0, 0.6, 0, 0, 0.0])
    for seed in range(3):
        assert way([LOW_WALL], start, at(0.3, 0, 0.5), gantry=SkewedGantry(seed))[1].min() >= 0.02


def test_a_robot_that_stands_in_a_box_is_led_out():
    gaps = way([LOW_WALL], at(-0.065, 0, 0.5), at(0.3, 0, 0.5))[1]
    assert gaps.min() == pytest.approx(-0.005)


@pytest.mark.parametrize(
    ("goal", "clearance", "reason"),
    [
        (at(0.06, 0, 0.5), 0.02, "10.0 mm inside 'wall'"),
        (at(0.7, 0, 0.5), 0.02, "joint_x would pass its limit"),
        (at(0.3, 0, 0.5), 20, "2 to 500 mm, not 20000 mm"),
        (at(0.3, 0, 0.5), math.nan, "not nan"),
    ],
)
def test_what_cannot_be_routed_is_refused_with_its_cause(goal, clearance, reason):
    with pytest.raises(ValueError, match=reason):
        way([LOW_WALL], at(-0.3, 0, 0.5), goal, clearance)
