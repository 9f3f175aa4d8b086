"""Timing of random joint splines beside toppra, which limits no jerk and makes no knots."""

import numpy as np
import toppra

from bench.row import Effort, Row, show
from bench.stopwatch import best_times
from festo_driver.config import load_config
from festo_driver.programs.paths import limits_of
from festo_kinematics.inputs import Array
from festo_kinematics.planning import time_joint_path
from festo_kinematics.planning.limits import limit_table

PATHS, POINTS, GRID_POINTS, TURNS = 12, 5, 1_000, 3
MOST_RATIO = 1.3


def toppra_duration(points: Array, table: Array, grid_points: int = GRID_POINTS) -> float:
    """`table` has the velocity limits, then the acceleration limits."""
    knots = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
    constraints = [
        toppra.constraint.JointVelocityConstraint(table[0]),
        toppra.constraint.JointAccelerationConstraint(table[1]),
    ]
    grid = np.linspace(0, knots[-1], grid_points)
    solver = toppra.algorithm.TOPPRA(constraints, toppra.SplineInterpolator(knots, points), grid)
    rates = solver.compute_parameterization(0, 0)[1]
    return float((2 * np.diff(grid) / (rates[:-1] + rates[1:])).sum())


def measure(_: Effort) -> list[Row]:
    config = load_config()
    joints, limits = config.axes, limits_of(config)
    table = limit_table(limits)
    lower, upper = np.array([joint.range for joint in joints]).T
    random = np.random.default_rng(0)
    paths = [
        size * random.uniform(lower, upper, (POINTS, len(joints)))
        for size in np.geomspace(0.05, 1.0, PATHS)
    ]
    calls = lambda path: time_joint_path(path, limits), lambda path: toppra_duration(path, table)
    ours, theirs = np.array([best_times(calls, [path], TURNS) for path in paths]).T
    ratios = ours / theirs
    row = Row(
        "Path timing",
        f"within {MOST_RATIO} times toppra's run time",
        f"{show(ours.mean())}: {ours.sum() / theirs.sum():.2f} times, {ratios.max():.2f} at worst",
        f"toppra: {show(theirs.mean())}",
        bool(ratios.max() <= MOST_RATIO),
        {"driver": ours.mean(), "toppra": theirs.mean(), "worst_ratio": ratios.max()},
        of_goal=ratios.max() / MOST_RATIO,
    )
    return [row]
