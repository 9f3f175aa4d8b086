"""`festo commission` and `festo tune`."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from festo_driver.cell.stack import Stack
from festo_driver.cli import options
from festo_driver.cli.daily.up import launched
from festo_driver.errors import GantryError

if TYPE_CHECKING:
    from festo_driver.commissioning.guide_driver import Driver
    from festo_driver.config import RobotConfig

app = typer.Typer()


class Terminal:
    def say(self, text: str) -> None:
        print(text, flush=True)

    def agrees(self, question: str) -> bool:
        return typer.confirm(question, default=False)

    def answer(self, question: str) -> str:
        return str(typer.prompt(question, prompt_suffix=" "))


@contextlib.contextmanager
def driving(stack: Stack) -> Iterator[tuple["Driver", "RobotConfig"]]:
    """Use the stack that is up, or else run just the cycle for as long as it is needed."""
    from festo_driver.commissioning.guide_driver import LinkDriver
    from festo_driver.control.commands import Disable
    from festo_driver.cycle.link import OFFLINE, Link, is_claimed
    from festo_driver.cycle.messages import EVERY_CYCLE, Hello
    from festo_driver.cycle.running_config import CONNECT_TIME, config_of

    with contextlib.ExitStack() as cleanup:
        if not is_claimed(stack.link_name):
            cleanup.enter_context(launched(stack, stack.bus_processes())).wait_until_up()
        link = cleanup.enter_context(Link(stack.link_name, Hello("commissioning", EVERY_CYCLE)))
        config = config_of(link, stack.sim)
        if not link.wait_for(lambda: link.snapshot, CONNECT_TIME):
            raise GantryError(OFFLINE)
        try:
            yield LinkDriver(link), config
        except KeyboardInterrupt:
            link.call(Disable())
            raise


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
    from festo_driver.commissioning.guide_driver import succeed, switch_on
    from festo_driver.config import JOINT_NAMES, VERTICAL_AXIS
    from festo_driver.control.commands import Home
    from festo_driver.formats import userfiles

    axis = JOINT_NAMES.index(options.joint_named(joint))
    with driving(Stack(config, sim, namespace, sim_config=sim_config)) as (driver, settings):
        tuned = settings.axes[axis]
        unhomed = {index for index, each in enumerate(driver.status().axes) if not each.homed}
        first = "The robot will home. Then " if unhomed else ""
        distance = tuned.show(tuning.step_speed(tuned) * tuning.LEG_TIME)
        if not Terminal().agrees(f"{first}{tuned.name} will move {distance} and back. Go?"):
            raise GantryError("nothing was moved")
        switch_on(driver)
        if unhomed:
            succeed(driver, Home(tuple(unhomed | {VERTICAL_AXIS})))
        recording = tuning.record_step(driver, settings, axis)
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
