"""How the drive tools reach the drives: through the running driver, or by themselves."""

import contextlib
import dataclasses
import os
import sys
from collections.abc import Iterator

from festo_driver.cell.stack import Stack
from festo_driver.cli import options
from festo_driver.cli.daily.up import launched
from festo_driver.commissioning.drives import NODE_IDS, Drives, on_the_bus, through_cycle
from festo_driver.commissioning.variables import whole_number
from festo_driver.config import Joint
from festo_driver.cycle.link import is_claimed
from festo_driver.drive.bus import wait_for_simulator
from festo_driver.errors import GantryError


@contextlib.contextmanager
def reach(stack: Stack) -> Iterator[Drives]:
    if stack.sim_config and not stack.sim:
        raise GantryError("--sim-config needs --sim")
    with contextlib.ExitStack() as opened:
        if is_claimed(stack.link_name):
            if stack.config or stack.sim_config:
                print("note: the running driver's configuration applies", file=sys.stderr)
            yield opened.enter_context(through_cycle(stack))
            return
        if stack.sim:
            stack = dataclasses.replace(stack, namespace=f"tools_{os.getpid()}")
            simulator = [each for each in stack.bus_processes() if each.name == "simulator"]
            opened.enter_context(launched(stack, simulator))
            print("note: no stack is up, so these drives last for one command", file=sys.stderr)
            wait_for_simulator(stack.load_config().bus).shutdown()
        yield opened.enter_context(on_the_bus(stack.load_config()))


def joints_named(drives: Drives, texts: list[str]) -> list[Joint]:
    names = set(map(options.joint_named, texts))
    return [joint for joint in drives.config.axes if joint.name in names]


def node_named(drives: Drives, text: str) -> int:
    """A joint, or the id of any node."""
    if (node_id := whole_number(text)) is None:
        return joints_named(drives, [text])[0].drive.node_id
    if node_id not in NODE_IDS:
        raise GantryError(f"a node id lies between 1 and 127, not {node_id}")
    return node_id


def each_node(drives: Drives, text: str | None) -> list[int]:
    if text is None or text.lower() == "all":
        return [joint.drive.node_id for joint in drives.config.axes]
    return [node_named(drives, text)]
