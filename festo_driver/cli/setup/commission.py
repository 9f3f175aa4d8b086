"""`festo commission` and `festo tune`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from festo_driver.cell.stack import Stack
from festo_driver.cli import options
from festo_driver.cli.terminal import Terminal

app = typer.Typer()


@app.command()
def commission(
    joints: Annotated[
        list[str] | None, typer.Argument(help="Check just these, and from the start.")
    ] = None,
    sim: options.Sim = False,
    config: options.Config = None,
    namespace: options.Namespace = "",
    sim_config: options.SimConfig = None,
) -> None:
    """Check the robot with confirmed moves, and write its configuration. It resumes.

    A --config that does not exist starts as the shipped file. Each change is shown first; comments
    are kept, and so is a .bak of the file as it was. A range is only ever shortened. Editing a
    joint's `drive`, `homing`, `range` or `overtravel`, or replacing its drive, has that axis
    checked again.
    """
    from festo_driver.commissioning import guide
    from festo_driver.config import JOINT_NAMES
    from festo_driver.launching.for_tools import Site

    again = [JOINT_NAMES.index(options.joint_named(joint)) for joint in joints or ()]
    try:
        with Site(Stack(config, sim, namespace, sim_config=sim_config)) as site:
            guide.commission(site, Terminal(), again)
    except (KeyboardInterrupt, typer.Abort):
        print("\nWhat has passed is kept; `festo commission` resumes.", file=sys.stderr)
        raise


@app.command()
def tune(
    joint: str,
    output: Annotated[Path | None, typer.Option(help="Save the recording as CSV.")] = None,
    sim: options.Sim = False,
    config: options.Config = None,
    namespace: options.Namespace = "",
    sim_config: options.SimConfig = None,
) -> None:
    """Measure one axis's drive, then propose gains and limits and try them. It changes no file.

    The axis moves to and fro for 10 to 20 s, up to 100 mm or 17 degrees towards its middle. A stop,
    a pause or a speed override ends that.

    Velocity steps at 4 % of the planning velocity give a model of the drive: delay, scale, loop,
    one resonance, acceleration limit, friction and backlash. The proposal inverts it, with the
    stiffest gains that leave margins of 8 dB and 45 degrees, and the quickest limits, up to the
    present ones, that should stay within 70 % of `tolerance.goal`. Four short moves must then stay
    within 90 %, in up to four tries.

    A scale that is 15 % off, or too much backlash, is refused. If the limits come out too slow,
    tune the drive's velocity loop in FCT, restore them, and run this again.
    """
    from festo_driver.commissioning import tuning, tuning_report
    from festo_driver.config import JOINT_NAMES
    from festo_driver.formats import userfiles
    from festo_driver.launching.for_tools import driving

    axis = JOINT_NAMES.index(options.joint_named(joint))
    with driving(Stack(config, sim, namespace, sim_config=sim_config)) as (driver, settings):
        recording = tuning.agreed_step(driver, settings, axis, Terminal().agrees)
        tuned = settings.axes[axis]
        if output:
            userfiles.write_atomically(output, recording.as_csv(tuned))
        fit = tuning.fit_lag(recording, tuned)
        print(tuning_report.of_fit(fit, tuned), flush=True)
        proof = tuning.prove(driver, settings, axis, fit, since=recording.times[0].item())
    print(tuning_report.of_proof(proof, tuned))
