"""How soon `Robot.simulated()` is there, and how fast its time runs."""

import statistics
import time

from bench.row import Effort, Row, show
from bench.rows.commands import PROGRAM, in_turns
from festo_driver.client import Robot

LONGEST_START = 2.0
LEAST_PACE = 10.0
START = "from festo_driver.client import Robot; Robot.simulated().ready()"
CORNERS = ((0.2, 0.2, 0.1, 1.0, 0.5, 1.0), (0.9, 0.9, 0.4, -1.0, -0.5, -1.0))


def pace_of(robot: Robot, all_axes: bool) -> float:
    began, simulated = time.perf_counter(), robot.time()
    if all_axes:
        for corner in CORNERS * 2:
            robot.move_joints(corner)
    else:
        robot.run_program(PROGRAM)
    return (robot.time() - simulated) / (time.perf_counter() - began)


def measure(effort: Effort) -> list[Row]:
    turns = effort.cases(short=3, full=15)
    start, bare = (cost.wall for cost in in_turns(turns, ("-c", START), ("-c", "import numpy")))
    rows = [
        Row(
            "`Robot.simulated()`, from starting Python to ready",
            f"under {LONGEST_START:g} s",
            show(start),
            f"importing NumPy: {show(bare)}",
            start < LONGEST_START,
            {"seconds": start, "numpy": bare},
            of_goal=start / LONGEST_START,
        )
    ]
    with Robot.simulated() as robot:
        robot.ready()
        for what, all_axes in (("the pallet example", False), ("six axes at full speed", True)):
            pace = statistics.median(pace_of(robot, all_axes) for _ in range(turns))
            rows.append(
                Row(
                    f"`Robot.simulated()`, {what}",
                    f"{LEAST_PACE:g} times real time",
                    f"{pace:.1f} times",
                    "the wall clock",
                    pace >= LEAST_PACE,
                    {"pace": pace},
                    of_goal=LEAST_PACE / pace,
                )
            )
    return rows
