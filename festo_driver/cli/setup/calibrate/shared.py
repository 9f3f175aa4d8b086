"""What the `festo calibrate` commands share: options, whose calibration it is, and saving."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from festo_driver.cell.stack import Stack
from festo_driver.cli import options
from festo_driver.errors import GantryError
from festo_driver.formats import quantities

if TYPE_CHECKING:
    from festo_driver.config import RobotConfig
    from festo_kinematics.inputs import Array

Point = tuple[str, str, str] | None
Units = Annotated[
    list[str] | None, typer.Option("--unit", help="For columns that state none: mm, deg, ...")
]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Report, but save nothing.")]
Plot = Annotated[
    Path | None,
    typer.Option(help="Also draw the fit, as .png, .svg or .pdf.", callback=options.drawable),
]


def config_in_use(path: Path | None, sim: bool, namespace: str) -> "RobotConfig":
    """That of the running stack, unless a file is named or nothing runs."""
    from festo_driver.cell.calibration_file import calibrated
    from festo_driver.cycle.link import is_claimed

    stack = Stack(path, sim, namespace)
    if not is_claimed(stack.link_name):
        return stack.load_config()
    running = running_config(namespace, sim and path is None)
    if path is None:
        return calibrated(running)
    return Stack(path, sim or running.simulated, namespace).load_config()


def running_config(namespace: str, sim: bool = False) -> "RobotConfig":
    """With the scales that the drives' counts have now, which a newer file has not changed."""
    from festo_driver.cycle.link import OFFLINE, Link, is_claimed
    from festo_driver.cycle.messages import Hello
    from festo_driver.cycle.running_config import config_of

    if not is_claimed(name := Stack(namespace=namespace).link_name):
        raise GantryError(OFFLINE)
    with Link(name, Hello("calibration")) as link:
        return config_of(link, sim)


@contextlib.contextmanager
def blaming(source: object) -> Iterator[None]:
    from festo_kinematics.calibration.errors import CalibrationError

    try:
        yield
    except CalibrationError as error:
        raise GantryError(f"{source}: {error}") from None


def point_of(texts: tuple[str, str, str], most: float) -> "Array":
    import numpy as np

    point = np.array([quantities.parse(text, linear=True) for text in texts])
    if abs(point).max() > most:
        raise GantryError(f"{' '.join(texts)} is beyond {most:g} m; write millimetres as 50mm")
    return point


def require_new(path: Path) -> None:
    if path.exists():
        raise GantryError(f"{path} exists already; name a new file")
    if not path.resolve().parent.is_dir():
        raise GantryError(f"{path}: there is no such folder")


def save(config: "RobotConfig", dry_run: bool = False, **sections: object) -> None:
    from festo_driver.cell import calibration_file as storage

    if dry_run:
        storage.changed(storage.load_calibration(config), **sections)
        print("Nothing was saved.")
        return
    path = storage.update_calibration(config, **sections)
    live = sections.keys() == {"vibration"}
    when = "It applies from the next move." if live else "Start the stack again to use it."
    print(f"Saved to {path}. {when}")
