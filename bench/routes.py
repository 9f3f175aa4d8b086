"""Seeded cells to find routes in, and a grid search to compare with. The tests share them.

Each cell has a floor and up to ten boxes, and a move that the planner refuses. In two of three the
tool points down; in the others the wrist has random angles at both ends. Times are processor time.
"""

import itertools
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from festo_driver.cell.model import gantry_of
from festo_driver.config import load_config
from festo_driver.programs.paths import limits_of
from festo_driver.programs.segments import CLEARANCE
from festo_kinematics.inputs import Array
from festo_kinematics.keep_out import Box, KeepOut
from festo_kinematics.planning import PathError, Planner

CONFIG = load_config()
GANTRY, LIMITS = gantry_of(CONFIG), limits_of(CONFIG)
GRID = 0.05


class Trial(NamedTuple):
    found: bool
    missed: bool  # none was found, but the grid has one
    seconds: float  # to find it, check it and time it
    clearance: float  # the least along the trajectory


def random_cell(seed: int) -> tuple[KeepOut, Array, Array]:
    random = np.random.default_rng(seed)
    while True:
        boxes = []
        for index in range(random.integers(1, 11)):
            middle, size = random.uniform(-0.6, 0.6, 2), random.uniform(0.01, 0.3, 2)
            if random.random() < 0.3:  # a wall
                size[random.integers(2)], size[random.integers(2)] = 0.01, random.uniform(0.3, 0.7)
            top = random.uniform(0.3, 1.3)
            bottom = random.choice([0.0, top - 0.05], p=[0.7, 0.3])
            boxes.append(Box(f"box {index}", [*middle - size, bottom], [*middle + size, top]))
        keep_out = KeepOut(GANTRY, boxes, 0.2, tool_radius=0.05, column_half_width=0.04)
        places = random.uniform(GANTRY.lower, GANTRY.upper, (30, 6))
        places[:, 3:] *= seed % 3 == 0
        ends = [q for q in places if keep_out.clearance(q)[0] >= CLEARANCE][:2]
        if len(ends) == 2 and keep_out.first_hit(ends):
            return keep_out, ends[0], ends[1]


def grid_finds_one(keep_out: KeepOut, start: Array, goal: Array) -> bool:
    """With the wrist turned at either end. Each step is checked every 10 mm."""

    def is_clear(one: Array, other: Array, samples: int = 6) -> bool:
        way = np.linspace(other, one, samples)
        return all(keep_out.clearance(q)[0] >= CLEARANCE for q in way)

    def reaches(here: Array, there: Array) -> bool:
        seen, frontier = {(0, 0, 0)}, [(0, 0, 0)]
        for node in frontier:
            q = here + GRID * np.array([*node, 0, 0, 0])
            if abs(q - there).max() <= GRID and is_clear(q, there, 10):
                return True
            for step in itertools.product((-1, 0, 1), repeat=3):
                x, y, z = np.add(node, step).tolist()
                to = q + GRID * np.array([*step, 0, 0, 0])
                within = (to == to.clip(GANTRY.lower, GANTRY.upper)).all()
                if (x, y, z) not in seen and within and is_clear(q, to):
                    seen.add((x, y, z))
                    frontier.append((x, y, z))
        return False

    def ways() -> Iterator[bool]:
        for here, there in [(start, goal), (goal, start)][: 1 + (start[3:] != goal[3:]).any()]:
            turned = np.append(there[:3], here[3:])
            yield is_clear(turned, there, 100) and reaches(here, turned)

    return any(ways())


def trial(seed: int) -> Trial:
    keep_out, start, goal = random_cell(seed)
    planner = Planner(GANTRY, LIMITS, keep_out)
    began = time.process_time()
    try:
        moves = planner.route(start, goal, CLEARANCE)
    except PathError:
        seconds = time.process_time() - began
        return Trial(False, grid_finds_one(keep_out, start, goal), seconds, np.inf)
    trajectory = planner.plan(start, moves)
    seconds = time.process_time() - began
    assert abs(trajectory.positions[-1] - goal).max() < 1e-9
    way = trajectory.sample(np.arange(0, trajectory.duration, 0.005))[0]
    return Trial(True, False, seconds, min(keep_out.clearance(q)[0] for q in way))
