"""Patterns of views, and the ways between them."""

import itertools
import math

import numpy as np
import pytest
from typer.testing import CliRunner

from festo_driver.cell.model import keep_out_of, mounts_of
from festo_driver.cli.main import app
from festo_driver.errors import GantryError, Refused
from festo_driver.programs.cell import Cell
from festo_driver.programs.paths import PathPlanner
from festo_driver.programs.segments import Options, PointToPoint
from festo_driver.vision.scans import Pattern, dome, grid, ring
from festo_driver.vision.scans.patterns import pattern_in
from festo_driver.vision.scans.tour import TourPlanner
from support.rig import MIDDLE, SHIPPED, make_config
from support.vision_rig import GANTRY

TARGET = np.array((0, 0, 0.6))
START = np.array(MIDDLE)
CAMERA = mounts_of(SHIPPED)["camera"]


def toured(pattern, config=SHIPPED, start=START):
    """The tour, and all the rows of joints on its way."""
    tour = TourPlanner(config, pattern.target).plan(start, dict(enumerate(pattern.poses, 1)))
    return tour, np.vstack([start, *(leg.way for leg in tour.legs)])


def with_boxes(**boxes):
    keep_out = {name: {"lower": low, "upper": high} for name, (low, high) in boxes.items()}
    return make_config({"workspace": {"keep_out": keep_out}})


@pytest.mark.parametrize("pattern", [dome(TARGET, 0.2, 60), ring(TARGET, 0.2, 12, elevation=0)])
def test_every_view_faces_the_target_upright_and_is_reached(pattern):
    poses = pattern.poses
    assert poses[:, :3, 3] + 0.2 * poses[:, :3, 2] == pytest.approx(
        np.tile(TARGET, (len(poses), 1))
    )
    assert abs(poses[:, 2, 0]).max() < 1e-12 and (poses[:, 2, 1] < 0).all()
    tour, _ = toured(pattern)
    assert sorted(leg.view for leg in tour.legs) == list(range(1, len(poses) + 1))
    for leg in tour.legs:
        assert GANTRY.forward(leg.way[-1]) @ CAMERA == pytest.approx(poses[leg.view - 1], abs=2e-3)


def test_a_dome_is_even_and_a_grid_spans_its_size():
    places = dome(TARGET, 0.2, 60).poses[:, :3, 3]
    nearest = np.sort(np.linalg.norm(places[:, None] - places, axis=2))[:, 1]
    assert nearest.min() > 0.6 * nearest.max()
    assert places[:, 2].min() > 0.6 + 0.2 * math.sin(math.radians(20))
    places = grid(TARGET, 0.1, (0.3, 0.2), 4, 3).poses[:, :3, 3]
    assert np.ravel([places.min(axis=0), places.max(axis=0)]) == pytest.approx(
        [-0.15, -0.1, 0.7, 0.15, 0.1, 0.7]
    )


def seconds(rows):
    return np.diagonal(TourPlanner(SHIPPED).seconds(rows[:-1], rows[1:])).sum()


def test_a_small_tour_is_within_a_tenth_of_the_best_order():
    for seed in range(5):
        poses = np.tile(np.diag([1.0, -1, -1, 1]), (7, 1, 1))
        poses[:, :3, 3] = TARGET + np.random.default_rng(seed).uniform(-0.25, 0.25, (7, 3))
        _, rows = toured(Pattern(poses))
        costs = TourPlanner(SHIPPED).seconds(rows, rows)
        orders = np.array([(0, *order) for order in itertools.permutations(range(1, 8))])
        assert seconds(rows) <= 1.1 * costs[orders[:, :-1], orders[:, 1:]].sum(axis=1).min()


def test_a_dome_takes_a_third_of_the_time_of_its_own_order():
    tour, rows = toured(dome(TARGET, 0.2, 60))
    as_numbered = [leg.way[-1] for leg in sorted(tour.legs, key=lambda leg: leg.view)]
    assert seconds(rows) < seconds(np.array(as_numbered)) / 3


def test_the_camera_goes_over_the_object_and_not_through_it():
    beside = GANTRY.inverse(np.diag([1.0, -1, -1, 1]) + np.outer((-0.4, 0, 0.6, 0), (0, 0, 0, 1)))[
        0
    ]
    _, rows = toured(ring(TARGET, 0.2, 2, elevation=0), start=beside)
    path = GANTRY.forward(np.linspace(rows[:-1], rows[1:], 200).reshape(-1, 6)) @ CAMERA
    assert np.linalg.norm(path[:, :3, 3] - TARGET, axis=1).min() > 0.79 * 0.2


def test_views_out_of_range_or_in_a_box_are_named_and_the_rest_get_round_it():
    config = with_boxes(
        clamp=([0.36, 0.12, 0], [0.44, 0.3, 0.7]), pillar=([0.08, -0.15, 0], [0.1, 0.2, 2])
    )
    tour, rows = toured(ring((0.42, 0, 0.5), 0.2, 4), config)
    assert sorted(leg.view for leg in tour.legs) == [3, 4]
    assert "joint_" in tour.unreachable[1] and "inside 'clamp'" in tour.unreachable[2]
    assert keep_out_of(config, GANTRY).first_hit(rows, CAMERA) is None
    blends = TourPlanner(config).blends(rows[0], rows[1:])
    moves = [PointToPoint(joints=q, blend=b) for q, b in zip(rows[1:], blends, strict=True)]
    assert PathPlanner(Cell(config)).plan(START, moves, Options("camera")).length > 0.5


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: dome((0, 0, 600), 0.2, 9), "bare number is in metres"),
        (lambda: dome(TARGET, 200, 9), "bare number is in metres"),
        (lambda: dome(TARGET, -0.2, 9), "radius must be 10 mm to"),
        (lambda: dome(TARGET, 0.2, 9, lowest=20), "bare number is in radians"),
        (lambda: dome((0, math.nan, 0), 0.2, 9), "target"),
        (lambda: ring(TARGET, 0.2, 0), "1 to 2000 views"),
        (lambda: ring(TARGET, 0.2, 2.5), "1 to 2000 views"),
        (lambda: grid(TARGET, 0.2, (0.1, 0.1), 100, 100), "not 10000"),
        (lambda: Pattern(np.zeros((3, 4, 4))), "the views"),
    ],
)
def test_a_pattern_that_cannot_be_meant_is_refused(make, reason):
    with pytest.raises(Refused, match=reason):
        make()


def test_a_table_gives_its_very_poses(tmp_path):
    rows = "".join(f"{x / 10};0;600;180;0;90;{x}\n" for x in range(9))
    (table := tmp_path / "views.csv").write_text("x;y;z;roll;pitch;yaw;Nr\n" + rows)
    pattern, understood = pattern_in(table, ("mm", "deg"), (), None, None)
    assert pattern.poses[:, 0, 3] == pytest.approx(np.arange(9) * 1e-4)
    assert pattern.poses[4, :3, :3] == pytest.approx(np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]]))
    assert "9 rows" in understood and "left out column Nr" in understood


@pytest.mark.parametrize(
    ("columns", "cells", "reason"),
    [
        ("name", "a", "needs an orientation"),
        ("rx°,ry°,rz°", "180,0,0", "`--orientation rotvec`"),
        ("qx,qy,qz,qw,v [mm/s]", "1,0,0,0,5", "no column of speeds.*`--ignore`"),
    ],
)
def test_a_table_that_leaves_doubt_is_refused_by_the_command(tmp_path, columns, cells, reason):
    table = tmp_path / "views.csv"
    table.write_text(f"x [m],y [m],z [m],{columns}\n0,0,0.6,{cells}\n0.1,0,0.6,{cells}\n")
    with pytest.raises(GantryError, match=reason):
        CliRunner().invoke(app, ["scan", "poses", str(table), "--out=o"], catch_exceptions=False)
