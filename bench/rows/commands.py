"""How long the everyday commands take, each beside a Python that does none of their work."""

import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from bench.live import running
from bench.row import Effort, Row, show
from festo_driver.cli.status_and_stop import DISCOVERY_TIME
from festo_driver.errors import GantryError

FESTO = "-m", "festo_driver.cli"
BARE = "-c", "pass"
MOST_BARE_STARTS = 5
MOST_WITHOUT_STACK = 5.0
MOST_FOR_A_PLAN = 0.8
PROGRAM = Path(__file__).parents[2] / "examples" / "pick_and_place.yaml"
LIBRARIES = "import numpy, PIL.ImageDraw, typer, yaml; from pydantic import BaseModel"
# A user's shell has none of these. The ROS wheels set the first once they have restarted Python.
_OURS = "_ROS_WHEELS_BOOTSTRAP_COMPLETE", "PYTHONDONTWRITEBYTECODE", "COLUMNS"


class Cost(NamedTuple):
    wall: float
    processor: float


def cost_of(arguments: tuple[str, ...], exit_code: int = 0) -> Cost:
    def used() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    env = {name: value for name, value in os.environ.items() if name not in _OURS}
    before, began = used(), time.monotonic()
    done = subprocess.run([sys.executable, *arguments], env=env, capture_output=True, text=True)
    if done.returncode != exit_code:
        raise GantryError(f"{' '.join(arguments)} ended with {done.returncode}: {done.stderr}")
    return Cost(time.monotonic() - began, used() - before)


def in_turns(turns: int, *commands: tuple[str, ...]) -> list[Cost]:
    """The median of each. A first turn, which may compile the sources, does not count."""
    _, *costs = ([cost_of(each) for each in commands] for _ in range(turns + 1))
    return [Cost(*map(statistics.median, zip(*c, strict=True))) for c in zip(*costs, strict=True)]


def quick_row(command: str, ours: float, bare: float) -> Row:
    starts = ours / bare
    return Row(
        f"`festo {command}`",
        f"within {MOST_BARE_STARTS} starts of Python",
        f"{show(ours)}, {starts:.1f} starts",
        f"a bare Python: {show(bare)}",
        starts <= MOST_BARE_STARTS,
        {"seconds": ours, "bare_python": bare},
        of_goal=starts / MOST_BARE_STARTS,
    )


def no_stack_row() -> Row:
    seconds = cost_of((*FESTO, "stop", f"--namespace=nobody_{os.getpid()}"), exit_code=1).wall
    return Row(
        "`festo stop` says that there is no stack",
        f"within {show(MOST_WITHOUT_STACK)}",
        show(seconds),
        f"the wait for a stack on another PC: {show(DISCOVERY_TIME)}",
        seconds <= MOST_WITHOUT_STACK,
        {"seconds": seconds},
        of_goal=seconds / MOST_WITHOUT_STACK,
    )


def plan_row(turns: int) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        plan = *FESTO, "plan", str(PROGRAM), "--sim", f"--plot={folder}/plan.png"
        ours, floor = (cost.processor for cost in in_turns(turns, plan, ("-c", LIBRARIES)))
    return Row(
        "`festo plan` of a short program, with its plot",
        f"under {show(MOST_FOR_A_PLAN)} of processor",
        show(ours),
        f"only importing its libraries: {show(floor)}",
        ours <= MOST_FOR_A_PLAN,
        {"processor": ours, "imports": floor},
        of_goal=ours / MOST_FOR_A_PLAN,
    )


def measure(effort: Effort) -> list[Row]:
    with running() as live, live.robot():
        there = f"--namespace={live.stack.namespace}"
        lines = ("status", there), ("stop", there), ("--help",)
        bare, *costs = in_turns(effort.cases(9, 50), BARE, *((*FESTO, *line) for line in lines))
    rows = [quick_row(line[0], c.wall, bare.wall) for line, c in zip(lines, costs, strict=True)]
    return [*rows, no_stack_row(), plan_row(effort.cases(5, 20))]
