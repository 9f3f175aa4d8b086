"""`festo doctor`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from festo_driver.cell.stack import Stack
from festo_driver.cli import options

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
    from festo_driver.commissioning.doctor import Examination
    from festo_driver.drive.inspection import Level
    from festo_driver.launching.for_tools import reach

    stack, examination = Stack(config, sim, namespace, sim_config=sim_config), Examination(_print)
    examination.check_all(stack, reach(stack), seconds)
    errors = examination.count(Level.ERROR)
    print(f"\nErrors: {errors}. Warnings: {examination.count(Level.WARNING)}.")
    if report:
        examination.write_report(report)
        print(f"Wrote {report}. It holds your configuration and the drives' serial numbers.")
    raise typer.Exit(int(errors > 0))
