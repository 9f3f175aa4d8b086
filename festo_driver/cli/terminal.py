"""What the commands share in talking to the user, and their way to the robot."""

import contextlib
import json
import re
import shlex
import sys
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import typer

from festo_driver.errors import GantryError
from festo_driver.formats import quantities

if TYPE_CHECKING:
    from festo_driver.client import Motion, Robot
    from festo_kinematics.inputs import Array


_SETTING = re.compile(
    r"`(may_slow|straight|sheet|ignore|orientation|tolerance|route(?=`)|frame(?=: ))"
    r'(?:: (\[".*"\]|".*"|[^`]+))?`'
)


@contextlib.contextmanager
def settings_as_options() -> Iterator[None]:
    """Errors name a remedy as a program would state it. This names the command's option."""

    def respell(setting: re.Match[str]) -> str:
        option, value = "--" + setting[1].replace("_", "-"), setting[2]
        if value is None:
            return f"`{option}`"
        with contextlib.suppress(ValueError):
            value = json.loads(value)
        values = value if isinstance(value, list) else [value]
        return "`" + " ".join(f"{option} {shlex.quote(str(each))}" for each in values) + "`"

    try:
        yield
    except GantryError as error:
        error.args = (_SETTING.sub(respell, str(error)),)
        raise


def connect(namespace: str) -> "Robot":
    from festo_driver.client import Robot

    return Robot(namespace)


def say(text: str) -> None:
    print(text, flush=True)


class Terminal:
    def say(self, text: str) -> None:
        say(text)

    def agrees(self, question: str) -> bool:
        return typer.confirm(question, default=False)

    def answer(self, question: str) -> str:
        return str(typer.prompt(question, prompt_suffix=" "))


def warn_if_paused(robot: "Robot") -> None:
    if robot.motion_status().paused:
        print("the robot is paused, and waits for `festo resume`", file=sys.stderr)


def watch(motion: "Motion", description: str | Callable[[], str]) -> None:
    """Wait for a motion, with a progress bar on a terminal."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    console = Console(stderr=True)
    # A program's names are the user's text, not markup.
    columns = BarColumn(), TaskProgressColumn(), TextColumn("{task.description}", markup=False)
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bars:
        task = bars.add_task("", total=1.0)
        while not motion.wait(0.1):
            words = description if isinstance(description, str) else description()
            bars.update(task, completed=motion.progress, description=words)


def describe_pose(pose: "Array") -> str:
    from festo_kinematics.poses import xyz_rpy_of

    xyz, rpy = xyz_rpy_of(pose)
    lengths = " ".join(f"{value * 1e3:z.3f}mm" for value in xyz)
    angles = " ".join(f"{value / quantities.ANGLES['deg']:z.3f}deg" for value in rpy)
    return f"xyz {lengths}  rpy {angles}"
