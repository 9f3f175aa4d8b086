"""What the `festo calibrate` commands share: options, whose calibration it is, and saving."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from festo_driver.config import RobotConfig

Units = Annotated[
    list[str] | None, typer.Option("--unit", help="For columns that state none: mm, deg, ...")
]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Report, but save nothing.")]


def save(config: "RobotConfig", dry_run: bool = False, **sections: object) -> None:
    from festo_driver.cell import calibration_file
    from festo_driver.formats import userfiles

    if dry_run:
        userfiles.changed(calibration_file.load_calibration(config), **sections)
        print("Nothing was saved.")
        return
    path = calibration_file.update_calibration(config, **sections)
    live = sections.keys() == {"vibration"}
    when = "It applies from the next move." if live else "Start the stack again to use it."
    print(f"Saved to {path}. {when}")


def config_in_use(path: Path | None, sim: bool, namespace: str) -> "RobotConfig":
    from festo_driver.cycle import running_config

    return running_config.config_in_use(path, sim, namespace)
