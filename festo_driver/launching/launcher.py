"""Runs a stack's processes without ROS launch."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Self

from festo_driver import rostypes
from festo_driver.cell.process import StopRequest
from festo_driver.cell.stack import ALREADY_RUNS, Process, Restarts, Stack
from festo_driver.control.power import State
from festo_driver.cycle.link import Link, is_claimed
from festo_driver.cycle.messages import Hello
from festo_driver.errors import GantryError, StackEnded
from festo_driver.virtual.remote import settings_in

START_TIME = 120.0
SHUTDOWN_TIME = 8.0
_POLL = 0.05
# The stock robot_state_publisher never connects to the cycle.
_UNLINKED = {"simulator", "cycle", "state_publisher"}


def require_vacant(stack: Stack) -> None:
    if is_claimed(stack.link_name):
        raise GantryError(ALREADY_RUNS)


class Launcher:
    def __init__(self, stack: Stack, processes: Sequence[Process]) -> None:
        require_vacant(stack)
        self._stack, self._processes = stack, list(processes)
        self._children: dict[str, subprocess.Popen[bytes]] = {}
        self._restarts = Restarts()
        self.link = Link(stack.link_name, Hello("launcher"))

    def __enter__(self) -> Self:
        self.link.start()
        for process in self._processes:
            self._spawn(process)
        return self

    def __exit__(self, *_: object) -> None:
        """Each process knows its part: the cycle brakes, and the others wait for it."""
        for child in self._children.values():
            child.send_signal(signal.SIGTERM)
            child.send_signal(signal.SIGCONT)
        deadline = time.monotonic() + SHUTDOWN_TIME
        for child in self._children.values():
            try:
                child.wait(max(deadline - time.monotonic(), 0.0))
            except subprocess.TimeoutExpired:
                child.kill()
                child.wait()
        self.link.close()

    def _spawn(self, process: Process) -> None:
        # A session of its own keeps the terminal's signals away: we pass on what they mean.
        self._children[process.name] = subprocess.Popen(
            process.argv,
            env={**os.environ, **self._stack.environment()},
            stdin=subprocess.DEVNULL,
            start_new_session=True,
        )

    def pass_on_ctrl_z(self, *_: object) -> None:
        """To those that act on it, as a terminal does under ROS launch."""
        for name in self._children.keys() & {"cycle", "hardware"}:
            self._children[name].send_signal(signal.SIGTSTP)

    @property
    def pids(self) -> dict[str, int]:
        return {name: child.pid for name, child in self._children.items()}

    @property
    def is_up(self) -> bool:
        status = self.link.status
        expected = {process.name for process in self._processes if not process.optional} - _UNLINKED
        return bool(status and status.state is not State.STARTING and expected <= {*status.clients})

    def wait_until_up(self, give_up: Callable[[], bool] = lambda: False) -> None:
        deadline = time.monotonic() + START_TIME
        self.supervise(lambda: self.is_up or give_up() or time.monotonic() > deadline)
        if not (self.is_up or give_up()):
            raise GantryError(f"the stack did not come up within {START_TIME:g} s")

    def supervise(self, until: Callable[[], bool]) -> None:
        """Restart what dies. Raises StackEnded if that is of no use."""
        while not until():
            for process in self._processes.copy():
                code = self._children[process.name].poll()
                if code is None:
                    continue
                if not self._restarts.allow(process, code):
                    if process.optional:
                        self._go_without(process, code)
                        continue
                    if code < 0:
                        print(f"error: {process.name} was killed", file=sys.stderr)
                    raise StackEnded(int(code != 0))
                print(f"{process.name} ended with code {code}; starting it again", file=sys.stderr)
                self._spawn(process)
            time.sleep(_POLL)

    def _go_without(self, process: Process, exit_code: int) -> None:
        self._processes.remove(process)
        if exit_code:
            print(f"note: the stack goes on without its {process.name}", file=sys.stderr)


@contextlib.contextmanager
def launched(stack: Stack, processes: Sequence[Process] | None = None) -> Iterator[Launcher]:
    """Start the whole stack, or some of it. A mistake in a file is said once, before that."""
    stack.load_config()
    if stack.sim_config:
        if not stack.sim:
            raise GantryError("--sim-config needs --sim")
        settings_in(stack.sim_config)
    if processes is None:
        rostypes.activate()
    with Launcher(stack, processes or stack.processes()) as launcher:
        yield launcher


def run_until_stopped(stack: Stack) -> None:
    with launched(stack) as launcher:
        stop = StopRequest()
        signal.signal(signal.SIGTSTP, launcher.pass_on_ctrl_z)
        launcher.wait_until_up(give_up=lambda: stop.requested)
        if not stop.requested:
            drives = "simulated drives" if stack.sim else "the drives"
            print(f"The stack is up on {drives}. Run `festo ready`; Ctrl-C ends it.", flush=True)
        launcher.supervise(until=lambda: stop.requested)
