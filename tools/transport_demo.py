"""The demo with a real transport between the driver and the simulated drives.

It cannot reach a robot: the serial port is the simulator's own pty, and SocketCAN is used only
in a network namespace that holds nothing but loopback and a virtual CAN interface.
"""

import argparse
import contextlib
import os
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import yaml

from festo_driver.cell.stack import DISCOVERY_RANGE, Stack
from festo_driver.config import load_config
from festo_driver.errors import GantryError
from festo_driver.launching.launcher import launched

VIRTUAL_CAN = "vcan0"


def add_virtual_can() -> None:
    if others := [name for _, name in socket.if_nameindex() if name != "lo"]:
        raise GantryError(f"{others[0]} is within reach; use `make demo-socketcan`, which hides it")
    for command in (f"add {VIRTUAL_CAN} type vcan", f"set {VIRTUAL_CAN} up", "set lo up"):
        subprocess.run(["ip", "link", *command.split()], check=True)


@contextlib.contextmanager
def simulated_bus(transport: str, name: str) -> Iterator[dict[str, object]]:
    """Starts the simulator, and gives the `bus` section that leads to it."""
    # It prints the pty's path when it is ready, so that is asked for in either case.
    command = [sys.executable, "-m", "festo_sim", "--channel", name, "--with-parent", "--slcan"]
    if transport == "socketcan":
        add_virtual_can()
        command += ["--bridge", f"socketcan:{VIRTUAL_CAN}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as simulator:
        try:
            if not (pty := simulator.stdout.readline().strip()):
                raise GantryError("the simulator did not start")
            if transport == "socketcan":
                yield {"interface": "socketcan", "channel": VIRTUAL_CAN}
            else:
                yield {"interface": "slcan", "channel": pty, "options": {"sleep_after_open": 0}}
        finally:
            simulator.terminate()


def configuration(bus: dict[str, object], period: float) -> str:
    """The shipped one, with its time-outs and its position loop slowed to suit the period."""
    config = load_config().model_dump(mode="json")
    slower = period / config["cycle"]["period"]
    config.update(bus=bus, commissioned=True)
    config["cycle"]["period"] = period
    for key in ("guard_time", "feedback_timeout"):
        config["cycle"][key] *= slower
    for joint in config["joints"].values():
        joint["gains"]["kp"] /= slower
        joint["gains"]["ki"] /= slower**2
    return yaml.safe_dump(config)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("transport", choices=("slcan", "socketcan"))
    parser.add_argument("--period", type=float, default=0.016, help="seconds between SYNCs")
    parser.add_argument("--patience", type=float, default=1.0, help="stretches waits and motion")
    arguments = parser.parse_args()
    os.environ[DISCOVERY_RANGE] = "LOCALHOST"
    name = f"demo_{os.getpid()}"
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "robot.yaml")
        stack = Stack(config, False, name, f"{name}_")
        with simulated_bus(arguments.transport, stack.name) as bus:
            config.write_text(configuration(bus, arguments.period))
            where = f"{bus['interface']} {bus['channel']}, Linux {os.uname().release}"
            print(f"Starting the stack on {where}, every {arguments.period:g} s", flush=True)
            with launched(stack) as launcher:
                launcher.wait_until_up()
                from festo_driver.demos.trajectory import run

                run(stack, arguments.patience)
                if statistics := launcher.link.statistics:
                    print(", ".join(f"{key} {n}" for key, n in statistics.counters.items()))


if __name__ == "__main__":
    try:
        main()
    except GantryError as error:
        sys.exit(f"error: {error}")
