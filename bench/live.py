"""A simulated stack in real time, with the shipped configuration, and motion to run on it."""

import contextlib
import itertools
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import psutil
import yaml

from festo_driver.cell.panel_address import Address
from festo_driver.cell.stack import Process, Stack
from festo_driver.client import Robot
from festo_driver.config import JOINT_NAMES, RobotConfig, load_config
from festo_driver.drive.bus import wait_for_simulator
from festo_driver.errors import GantryError
from festo_driver.launching.launcher import Launcher
from festo_sim.remote import Remote

# Each axis needs 1.5 s from one to the other at its planning limits, so all six run at theirs.
NEAR, FAR = (0.2, 0.2, 0.2, -0.9, -0.9, -0.9), (0.8, 0.8, 0.575, 0.9, 0.9, 0.9)
HOMED = {
    "version": 1,
    "drives": {"start_referenced": True},
    "joints": {name: {"start_position": q} for name, q in zip(JOINT_NAMES, NEAR, strict=True)},
}
PATIENCE = 60.0
CORES = len(os.sched_getaffinity(0))


@dataclass(frozen=True)
class Live:
    stack: Stack
    config: RobotConfig
    sim: Remote
    launcher: Launcher

    def counters(self) -> dict[str, int]:
        link = self.launcher.link
        earlier = link.statistics
        link.wait_for(lambda: link.statistics is not earlier, PATIENCE)
        if link.statistics is None:
            raise GantryError("the cycle does not answer")
        return link.statistics.counters

    def driver_processes(self) -> dict[str, psutil.Process]:
        """By name, without the simulator and the panel."""
        pids = self.launcher.pids.items()
        return {n: psutil.Process(pid) for n, pid in pids if n not in ("simulator", "panel")}

    @contextlib.contextmanager
    def robot(self) -> Iterator[Robot]:
        with Robot(self.stack.namespace, PATIENCE) as robot:
            recover(robot)
            yield robot


@contextlib.contextmanager
def running(
    processes: Callable[[Stack], Sequence[Process]] = Stack.processes,
    panel: Address | None = None,
    **cycle: object,
) -> Iterator[Live]:
    """The drives start homed at NEAR. `cycle` changes that section of the configuration."""
    content = load_config().model_dump(mode="json")
    content["cycle"].update(cycle)
    with tempfile.TemporaryDirectory() as folder:
        robot, sim = Path(folder, "robot.yaml"), Path(folder, "sim.yaml")
        robot.write_text(yaml.safe_dump(content))
        sim.write_text(yaml.safe_dump(HOMED))
        stack = Stack(robot, True, f"bench_{os.getpid()}", sim_config=sim, panel=panel)
        config, chosen = stack.load_config(), processes(stack)
        with Launcher(stack, chosen) as launcher:
            wait_for_simulator(config.bus).shutdown()
            if chosen != simulator_alone(stack):
                launcher.wait_until_up()
            yield Live(stack, config, Remote(stack.name), launcher)


@contextlib.contextmanager
def busy_cores(count: int = CORES) -> Iterator[None]:
    burners = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(count)]
    try:
        yield
    finally:
        for burner in burners:
            burner.kill()
            burner.wait()


def free_address() -> Address:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return Address(port=probe.getsockname()[1])


def simulator_alone(stack: Stack) -> list[Process]:
    return stack.bus_processes()[:1]


def wait_for(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise GantryError("the stack did not get there in time")
        time.sleep(0.01)


def recover(robot: Robot) -> None:
    """The slow spell of the machine that caused a fault can outlast the first resets."""
    deadline = time.monotonic() + PATIENCE
    while True:
        try:
            return robot.ready()
        except GantryError:
            if time.monotonic() > deadline:
                raise


def to_and_fro(
    robot: Robot, seconds: float, after_each: Callable[[], object] = lambda: None
) -> list[str]:
    """Keep all six axes moving. Returns the reason of each move that failed."""
    failures, end = [], time.monotonic() + seconds
    targets = itertools.cycle((FAR, NEAR))
    while time.monotonic() < end:
        try:
            robot.move_joints(next(targets))
        except GantryError as error:
            failures.append(str(error))
            recover(robot)
        after_each()
    return failures
