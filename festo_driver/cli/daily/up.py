"""`festo up`."""

from typing import Annotated

import typer

from festo_driver.cell.panel_address import DEFAULT_HOST, DEFAULT_PORT, Address
from festo_driver.cell.stack import Stack
from festo_driver.cli import options

app = typer.Typer()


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
    """Run the stack until Ctrl-C. Starting powers and moves nothing.

    A process that dies is started again. Ctrl-C and SIGTERM brake, switch off and end the stack.
    Ctrl-Z brakes as `festo stop` does, and suspends nothing.
    """
    from festo_driver.launching.launcher import run_until_stopped

    address = Address.checked(panel_address, panel_port) if panel else None
    stack = Stack(config, sim, namespace, frame_prefix, sim_config, controllers, address)
    run_until_stopped(stack)
