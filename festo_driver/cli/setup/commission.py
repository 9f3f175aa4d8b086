"""`festo commission` and `festo tune`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from festo_driver.cell.stack import Stack
from festo_driver.cli import options
from festo_driver.cli.terminal import Terminal

if TYPE_CHECKING:
    pass

app = typer.Typer()


@app.command()
def commission(
    joints: Annotated[list[str] | None, typer.Argument(help="All, if none is named.")] = None,
    sim: options.Sim = False,
    config: options.Config = None,
    namespace: options.Namespace = "",
    sim_config: options.SimConfig = None,
) -> None:
    """Check each axis's direction, scale, watchdog and homing with small, confirmed moves."""
    from festo_driver.commissioning import guide
    from festo_driver.config import JOINT_NAMES
    from festo_driver.launching.for_tools import driving

    axes = {JOINT_NAMES.index(options.joint_named(joint)) for joint in joints or JOINT_NAMES}
    with driving(Stack(config, sim, namespace, sim_config=sim_config)) as (driver, settings):
        guide.commission(driver, settings, Terminal(), sorted(axes))
    print(
        "\nThese axes passed. Once all six have, and `festo tune` agrees with their gains, "
        "set `commissioned: true` in the configuration to lift the speed cap."
    )


@app.command()
def tune(
    joint: str,
    output: Annotated[Path | None, typer.Option(help="Save the recording as CSV.")] = None,
    sim: options.Sim = False,
    config: options.Config = None,
    namespace: options.Namespace = "",
    sim_config: options.SimConfig = None,
) -> None:
    """Record a velocity step, estimate the drive's lag, and propose gains. It changes no file."""
    from festo_driver.commissioning import tuning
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
    print(
        f"lag {fit.lag * 1e3:.2f} ms, velocity scale {fit.scale:.4f}, "
        f"residual {tuned.show(fit.residual)} RMS"
    )
    proposed = tuning.propose_gains(fit, tuned, settings.cycle.period)
    for label, gains in (("now", tuned.gains), ("proposed", proposed)):
        values = ", ".join(f"{key}: {value:g}" for key, value in gains if key != "drive_kp")
        print(f"{label:<9} gains: {{{values}}}")
