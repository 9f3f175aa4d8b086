"""`festo doctor`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from festo_driver.cell.stack import Stack
from festo_driver.cli import options
from festo_driver.errors import GantryError

if TYPE_CHECKING:
    from festo_driver.drive.inspection import Finding

app = typer.Typer()


def _print(subject: str, finding: "Finding") -> None:
    print(f"{finding.level.value:<9}{subject:<12}{finding.topic:<17}{finding.text}", flush=True)
    if finding.remedy:
        print(f"{'':<38}-> {finding.remedy}", flush=True)


@app.command()
def doctor(
    report: Annotated[
        Path | None, typer.Option(help="Also write all that was found to this file.")
    ] = None,
    seconds: Annotated[
        float, typer.Option(help="How long to measure jitter, with the stack down; up to 10.")
    ] = 2.0,
    sim: options.Sim = False,
    sim_config: options.SimConfig = None,
    config: options.Config = None,
    namespace: options.Namespace = "",
) -> None:
    """Check the PC, the bus and every drive. Moves nothing; exits with 1 on an error."""
    from festo_driver.cli.setup.drive.naming import reach
    from festo_driver.commissioning.doctor import PC, Examination
    from festo_driver.cycle.link import is_claimed
    from festo_driver.cycle.pacer import WINDOW
    from festo_driver.drive.inspection import Level

    if not 0 < seconds <= WINDOW:
        raise GantryError(f"--seconds must be above 0 and at most {WINDOW:g}, not {seconds:g}")
    stack = Stack(config, sim, namespace, sim_config=sim_config)
    examination = Examination(_print)
    with examination.attempting(PC, "configuration"):
        if not is_claimed(stack.link_name):
            examination.check_configuration(stack.load_config())
        with examination.attempting(PC, "interface"), reach(stack) as drives:
            if drives.link:
                examination.check_configuration(drives.config)
            examination.check_bus(drives)
            examination.check_drives(drives)
            examination.check_timing(drives, seconds)
    errors = examination.count(Level.ERROR)
    print(f"\nErrors: {errors}. Warnings: {examination.count(Level.WARNING)}.")
    if report:
        examination.write_report(report)
        print(f"Wrote {report}. It holds your configuration and the drives' serial numbers.")
    raise typer.Exit(int(errors > 0))
