"""`festo doctor`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from festo_driver.cell.stack import Stack
from festo_driver.cli import options
from festo_driver.formats import quantities

if TYPE_CHECKING:
    from festo_driver.commissioning.drives import Drives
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
        float, options.quantity(quantities.TIME, help="How long to measure jitter; up to 10.")
    ] = 2.0,
    bundle: Annotated[
        Path | None, typer.Option(help="Also write one .zip to send when you ask for help.")
    ] = None,
    sim: options.Sim = False,
    sim_config: options.SimConfig = None,
    config: options.Config = None,
    namespace: options.Namespace = "",
) -> None:
    """Check the PC, the bus and every drive. Moves nothing; exits with 1 on an error.

    It checks the interface, real-time priority, SYNC jitter on the PC's clock, the delay of
    answers, the bus load, and each drive's identity, units, limits and faults. It proposes the
    shortest period at which 95 % of the answers come within their cycle, and 99 % of the SYNCs
    within a quarter of it. It sends SYNCs only while every drive is heard and off, and no other
    master is. It cannot tell whether a drive stops without the PC; `festo commission` tests that.

    A bundle has the report, robot.yaml, the calibration, the newest flight recording, and the
    drives' own objects in 0x1000 to 0x102F, the PDO records, 0x2000 to 0x2FFF and 0x6000 to 0x65FF.
    """
    from festo_driver.commissioning import bundle as bundles
    from festo_driver.commissioning.doctor import Examination
    from festo_driver.config import default_config_path
    from festo_driver.cycle.link import is_claimed
    from festo_driver.drive.inspection import Level
    from festo_driver.formats import userfiles
    from festo_driver.launching.for_tools import reach

    stack, examination = Stack(config, sim, namespace, sim_config=sim_config), Examination(_print)
    contents: dict[str, bundles.Contents] = {}

    def read_every_object(drives: "Drives") -> None:
        if bundle:
            print("\nReading every object of the drives, which can take a few minutes.", flush=True)
            contents.update(bundles.read_drives(drives))

    if bundle:
        userfiles.require_new(bundle)
    examination.check_all(stack, reach(stack), seconds, read_every_object)
    errors = examination.count(Level.ERROR)
    print(f"\nErrors: {errors}. Warnings: {examination.count(Level.WARNING)}.")
    if report:
        examination.write_report(report)
        print(f"Wrote {report}. It holds your configuration and the drives' serial numbers.")
    if bundle:
        file = None if is_claimed(stack.link_name) else config or default_config_path()
        names = bundles.write(bundle, examination, contents, file)
        print(f"Wrote {bundle}, with the drives' serial numbers. It holds {', '.join(names)}.")
    raise typer.Exit(int(errors > 0))
