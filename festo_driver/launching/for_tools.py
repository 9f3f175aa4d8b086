"""The commissioning tools use the stack that is up, or else start just what they need."""

import contextlib
import dataclasses
import os
import sys
from collections.abc import Iterator

from festo_driver.cell.stack import Stack
from festo_driver.cell.storage import default_data_dir
from festo_driver.commissioning.config_file import ConfigFile
from festo_driver.commissioning.drives import Drives, on_the_bus, through_cycle
from festo_driver.commissioning.guide_driver import Driver
from festo_driver.config import RobotConfig
from festo_driver.control.commands import Disable
from festo_driver.cycle.link import OFFLINE, Link, is_claimed
from festo_driver.cycle.messages import EVERY_CYCLE, Hello
from festo_driver.cycle.running_config import CONNECT_TIME, config_of
from festo_driver.drive.bus import wait_for_simulator
from festo_driver.errors import GantryError
from festo_driver.launching.launcher import launched, require_vacant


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
            opened.enter_context(_simulator(stack))
            print("note: no stack is up, so these drives last for one command", file=sys.stderr)
        yield opened.enter_context(on_the_bus(stack.load_config()))


@contextlib.contextmanager
def _simulator(stack: Stack) -> Iterator[None]:
    with launched(stack, [each for each in stack.bus_processes() if each.name == "simulator"]):
        wait_for_simulator(stack.load_config().bus).shutdown()
        yield


@contextlib.contextmanager
def driving(stack: Stack, with_simulator: bool = True) -> Iterator[tuple[Driver, RobotConfig]]:
    """For the tools that move the robot. Ctrl-C switches it off."""
    with contextlib.ExitStack() as cleanup:
        if not is_claimed(stack.link_name):
            needed = [
                each for each in stack.bus_processes() if with_simulator or each.name == "cycle"
            ]
            cleanup.enter_context(launched(stack, needed)).wait_until_up()
        link = cleanup.enter_context(Link(stack.link_name, Hello("commissioning", EVERY_CYCLE)))
        config = config_of(link, stack.sim)
        if not link.wait_for(lambda: link.snapshot, CONNECT_TIME):
            raise GantryError(OFFLINE)
        try:
            yield Driver(link), config
        except KeyboardInterrupt:
            link.call(Disable())
            raise


class Site:
    """For commissioning, which starts the driver anew after each change of the file."""

    def __init__(self, stack: Stack) -> None:
        self._stack, self._cleanup = stack, contextlib.ExitStack()
        path = stack.config or default_data_dir(stack.sim, stack.namespace) / "robot.yaml"
        self.file = None if is_claimed(stack.link_name) else ConfigFile(path)

    def __enter__(self) -> "Site":
        if self._stack.sim_config and not self._stack.sim:
            raise GantryError("--sim-config needs --sim")
        if self.file and self._stack.sim:
            self._cleanup.enter_context(_simulator(self._now))
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    @property
    def _now(self) -> Stack:
        if self.file is None:
            return self._stack
        require_vacant(self._stack)
        return dataclasses.replace(self._stack, config=self.file.source)

    def drives(self) -> contextlib.AbstractContextManager[Drives]:
        return on_the_bus(self._now.load_config()) if self.file else through_cycle(self._stack)

    def driver(self) -> contextlib.AbstractContextManager[tuple[Driver, RobotConfig]]:
        if self.file is None and not is_claimed(self._stack.link_name):
            raise GantryError(OFFLINE)
        return driving(self._now, with_simulator=False)
