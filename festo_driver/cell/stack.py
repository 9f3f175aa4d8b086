"""What a running stack consists of. `festo up` and the launch file both start this list."""

import argparse
import hashlib
import math
import os
import re
import sys
import time
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Self

from festo_driver.cell.panel_address import Address
from festo_driver.errors import GantryError

if TYPE_CHECKING:
    from festo_driver.config import RobotConfig

# A process that exits with this has said why, and would only say it again if restarted.
EXIT_REFUSED = os.EX_CONFIG
ALREADY_RUNS = "a driver already runs with this ROS_DOMAIN_ID and namespace; stop it first"
DISCOVERY_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
_CRASH_LOOP = 30.0  # ten restarts within this many seconds
_PYTHON = (sys.executable, "-P", "-m")  # -P: never import from the working directory
_NAMESPACE = re.compile(r"([A-Za-z_]\w*(/[A-Za-z_]\w*)*)?", re.ASCII)


class Process(NamedTuple):
    name: str
    argv: list[str]
    optional: bool = False  # the stack runs on without it, and does not wait for it


class Restarts:
    """A process that dies is started again, which never powers or moves anything."""

    def __init__(self) -> None:
        self._recent: dict[str, deque[float]] = {}

    def allow(self, process: Process, exit_code: int) -> bool:
        """If not, the whole stack should end, unless the process is optional."""
        told_to_end = (process.name == "cycle" or process.optional) and exit_code == 0
        if told_to_end or process.name == "simulator" or exit_code == EXIT_REFUSED:
            return False
        account = process.name if process.optional else ""  # the others share one
        recent = self._recent.setdefault(account, deque([-math.inf], maxlen=10))
        recent.append(time.monotonic())
        return recent[-1] - recent[0] > _CRASH_LOOP


@dataclass(frozen=True)
class Stack:
    config: Path | None = None
    sim: bool = False
    namespace: str = ""
    frame_prefix: str = ""  # overrides the configuration's
    sim_config: Path | None = None
    controllers: bool = True  # false leaves the controller manager's job to stock ros2_control
    panel: Address | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "namespace", self.namespace.strip("/"))
        if not _NAMESPACE.fullmatch(self.namespace):
            raise GantryError(f"{self.namespace!r} is no ROS namespace; use letters, digits and _")
        if not re.fullmatch(r"[\w/]*", self.frame_prefix, re.ASCII):
            raise GantryError(f"{self.frame_prefix!r} is no frame prefix; use letters, digits, _")

    @property
    def name(self) -> str:
        """Stacks that differ in domain or namespace share no socket and no lock."""
        domain = os.environ.get("ROS_DOMAIN_ID", "").strip() or "0"
        if not (domain.isdecimal() and int(domain) <= 232):
            raise GantryError(f"ROS_DOMAIN_ID must be a number from 0 to 232, not {domain!r}")
        place = self.namespace
        if len(place) > 32:  # socket addresses are short
            place = hashlib.sha256(place.encode()).hexdigest()[:32]
        return f"domain{int(domain)}/{place}".rstrip("/")

    @property
    def link_name(self) -> str:
        return f"cycle/{self.name}"

    @property
    def simulation_marker(self) -> str:
        """The name that the cycle holds while it drives the simulator."""
        return bus_claim("festo_sim", self.name)

    def load_config(self) -> "RobotConfig":
        # These are slow to import, and `festo stop` must not be.
        from festo_driver.cell.calibration_file import calibrated
        from festo_driver.cell.storage import default_data_dir
        from festo_driver.config import load_config

        config = load_config(self.config)
        if self.frame_prefix:
            config = config.model_copy(update={"frame_prefix": self.frame_prefix})
        if self.sim:
            config = config.on_simulator(self.name)
        folder = default_data_dir(config.simulated, self.namespace)
        if config.data_dir:
            folder = config.data_dir / "simulator" if config.simulated else config.data_dir
        return calibrated(config.model_copy(update={"data_dir": folder}))

    def bus_processes(self) -> list[Process]:
        """All that the drives need, without ROS."""
        simulator = [*_PYTHON, "festo_sim", "--channel", self.name, "--with-parent"]
        if self.sim_config:
            simulator += ["--config", str(self.sim_config.resolve())]
        cycle = self._process("cycle", "cycle.main")
        return [Process("simulator", simulator), cycle] if self.sim else [cycle]

    def processes(self) -> list[Process]:
        needed = self.bus_processes()
        needed.append(self._process("hardware", "nodes.processes.hardware"))
        needed.append(self._process("controllers", "nodes.controllers.node"))
        needed.append(self._process("motion", "nodes.processes.motion"))
        if stock_state_publisher():
            needed.append(self._process("state_publisher", "nodes.state.node"))
        return [*needed, *self._panel_processes()]

    def _panel_processes(self) -> list[Process]:
        argv = [*self._process("panel", "panel.main").argv, f"--panel={self.panel}"]
        return [Process("panel", argv, optional=True)] if self.panel else []

    def urdf_arguments(self) -> dict[str, str]:
        return {} if self.controllers else {"ros2_control": "true"}

    def environment(self) -> dict[str, str]:
        """What the processes need on top of ours."""
        # The matrices are tiny: BLAS threads would only cost time and locked memory.
        return {"OPENBLAS_NUM_THREADS": "1", **(local_discovery() if self.sim else {})}

    def optional_process(self, name: str, module: str) -> Process:
        return self._process(name, module)._replace(optional=True)

    def _process(self, name: str, module: str) -> Process:
        argv = [*_PYTHON, "festo_driver.cell.process", module, f"--parent={os.getpid()}"]
        argv += [f"--namespace={self.namespace}", f"--frame-prefix={self.frame_prefix}"]
        argv += [f"--config={self.config.resolve()}"] if self.config else []
        argv += ["--sim"] * self.sim + ["--no-controllers"] * (not self.controllers)
        return Process(name, argv)

    @classmethod
    def from_arguments(cls, argv: list[str]) -> tuple[Self, int]:
        """The stack that this process belongs to, and the process id of its launcher, or 0."""
        parser = argparse.ArgumentParser()
        parser.add_argument("--config", type=Path)
        parser.add_argument("--namespace", default="")
        parser.add_argument("--frame-prefix", default="")
        parser.add_argument("--sim", action="store_true")
        parser.add_argument("--no-controllers", dest="controllers", action="store_false")
        parser.add_argument("--panel", type=Address.parse)
        parser.add_argument("--parent", type=int, default=0)
        arguments = vars(parser.parse_known_args(argv)[0])
        parent = arguments.pop("parent")
        return cls(**arguments), parent


def bus_claim(interface: str, channel: str | int) -> str:
    return f"bus/{interface}/{str(channel)[-60:]}"


def stock_state_publisher() -> Path | None:
    """Its program, where ROS has it installed."""
    name = "robot_state_publisher"
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    return next(filter(Path.exists, (Path(each, "lib", name, name) for each in prefixes)), None)


def local_discovery() -> dict[str, str]:
    """Keeps a simulation from reaching a real robot, unless the user has chosen a range."""
    chosen = os.environ.get(DISCOVERY_RANGE, "")
    # Sourcing ROS sets SUBNET by itself, so there it is no choice.
    if not chosen or (chosen == "SUBNET" and "ROS_DISTRO" in os.environ):
        return {DISCOVERY_RANGE: "LOCALHOST"}
    return {}
