"""`festo drive backup`, `compare` and `restore`."""

from pathlib import Path
from typing import Annotated

import typer

from festo_driver.cell.stack import Stack
from festo_driver.cli import options
from festo_driver.errors import Refused

app = typer.Typer()

Joints = Annotated[list[str] | None, typer.Argument(metavar="[JOINT]...", help="Else all.")]


@app.command("backup")
def take(
    file: Path,
    joints: Joints = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
    sim: options.Sim = False,
    config: options.Config = None,
    namespace: options.Namespace = "",
) -> None:
    """Write the drives' settings to a file.

    It holds units, polarity, windows, currents, profile and homing values, SYNC interval, enable
    logic, brake delay, trips, guarding and PDOs. Only the FCT project has the motor data, gains,
    limits, error reactions, node id and bit rate.

    You may delete settings from the file, but not the six factors, nor the last line, which shows
    that it is whole.
    """
    from festo_driver.cli.setup.drive.naming import joints_named
    from festo_driver.commissioning import backup
    from festo_driver.launching.for_tools import reach

    if file.exists() and not force:
        raise Refused(f"{file} exists; choose another name, or give --force")
    with reach(Stack(config, sim, namespace)) as drives:
        taken = backup.take(drives, joints_named(drives, joints) if joints else drives.config.axes)
    backup.store(taken, file)
    print(f"Wrote the settings of {', '.join(taken.drives)} to {file}")


@app.command()
def compare(
    file: Path,
    joints: Joints = None,
    sim: options.Sim = False,
    config: options.Config = None,
    namespace: options.Namespace = "",
) -> None:
    """List where the drives differ from a backup. Exits with 1 if they do."""
    from festo_driver.cli.setup.drive.naming import joints_named
    from festo_driver.commissioning import backup
    from festo_driver.launching.for_tools import reach

    saved = backup.load(file)
    with reach(Stack(config, sim, namespace)) as drives:
        chosen = joints_named(drives, joints or list(saved.drives))
        differences = backup.compare(drives, saved, chosen)
    for joint, entry, *values in differences:
        in_file, in_drive = ("missing" if value is None else value for value in values)
        print(f"{joint}  {entry}: {in_drive} in the drive, {in_file} in the file")
    if differences:
        raise typer.Exit(1)
    print("The drives match the backup.")


@app.command()
def restore(
    file: Path,
    joints: Joints = None,
    replacement: Annotated[
        bool, typer.Option("--replacement", help="Accept another serial number.")
    ] = False,
    sim: options.Sim = False,
    config: options.Config = None,
    namespace: options.Namespace = "",
) -> None:
    """Write a backup's settings to the drives, without saving them there.

    It first checks the whole file, and that every drive answers, is off, has each object and is the
    same one. It writes the factors, then what differs, reads all back, and stops at a refusal.
    `festo drive nmt JOINT reset` undoes it.
    """
    from festo_driver.cli.setup.drive.naming import joints_named
    from festo_driver.commissioning import backup
    from festo_driver.launching.for_tools import reach

    saved = backup.load(file)
    with reach(Stack(config, sim, namespace)) as drives:
        chosen = joints_named(drives, joints or list(saved.drives))
        changes = backup.restore(drives, saved, chosen, replacement)
    for joint, entry, in_file, in_drive in changes:
        print(f"{joint}  {entry}: {in_drive} -> {in_file}")
    if changes:
        print("Not saved; `festo drive save JOINT` keeps them over a restart.")
    else:
        print("The drives already have these settings.")
