"""`festo up` and `festo exec`."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from festo_driver.cell.panel_address import DEFAULT_HOST, DEFAULT_PORT, Address
from festo_driver.cell.stack import Process, Stack
from festo_driver.cli import options
from festo_driver.cli.development.simulator import settings_in
from festo_driver.errors import GantryError

if TYPE_CHECKING:
    from festo_driver.launching.launcher import Launcher

app = typer.Typer()


@contextlib.contextmanager
def launched(stack: Stack, processes: Sequence[Process] | None = None) -> Iterator["Launcher"]:
    """Start the whole stack, or some of it. A mistake in a file is said once, before that."""
    from festo_driver import rostypes
    from festo_driver.launching.launcher import Launcher, StackEnded

    stack.load_config()
    if stack.sim_config:
        if not stack.sim:
            raise GantryError("--sim-config needs --sim")
        settings_in(stack.sim_config)
    if processes is None:
        rostypes.activate()
    try:
        with Launcher(stack, processes or stack.processes()) as launcher:
            yield launcher
    except StackEnded as ended:
        raise typer.Exit(ended.exit_code) from None


@app.command()
def up(
    sim: options.Sim = False,
    config: options.Config = None,
    namespace: options.Namespace = "",
    frame_prefix: Annotated[str, typer.Option(help="Put before every TF frame's name.")] = "",
    sim_config: options.SimConfig = None,
    controllers: Annotated[
        bool, typer.Option(help="Turn ours off to run stock ros2_control on top.")
    ] = True,
    panel: Annotated[bool, typer.Option(help="Serve the operator panel.")] = True,
    panel_address: Annotated[
        str, typer.Option(help="Any but loopback asks browsers for a token.")
    ] = DEFAULT_HOST,
    panel_port: Annotated[int, typer.Option(help="0 for any free one.")] = DEFAULT_PORT,
) -> None:
    """Run the stack until Ctrl-C. Starting powers and moves nothing."""
    from festo_driver.cell.process import StopRequest

    address = Address.checked(panel_address, panel_port) if panel else None
    stack = Stack(config, sim, namespace, frame_prefix, sim_config, controllers, address)
    with launched(stack) as launcher:
        stop = StopRequest()
        launcher.wait_until_up(give_up=lambda: stop.requested)
        if not stop.requested:
            drives = "simulated drives" if sim else "the drives"
            print(f"The stack is up on {drives}. Run `festo ready`; Ctrl-C ends it.", flush=True)
        launcher.supervise(until=lambda: stop.requested)


@app.command(
    "exec", context_settings={"ignore_unknown_options": True, "allow_interspersed_args": False}
)
def execute(command: list[str]) -> None:
    """Run a command with the generated ROS types importable."""
    from festo_driver import rostypes

    try:
        os.execvpe(command[0], command, rostypes.environment())
    except OSError as error:
        raise GantryError(f"cannot run {command[0]}: {error.strerror}") from None
