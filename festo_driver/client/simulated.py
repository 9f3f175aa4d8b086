"""A Robot with the simulator inside it."""

import os
import shutil
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from festo_driver.cell import calibration_file
from festo_driver.client.in_process import InProcess
from festo_driver.client.robot import Robot
from festo_driver.config import RobotConfig, load_config
from festo_driver.errors import GantryError
from festo_driver.programs import taught
from festo_driver.virtual.link import VirtualLink
from festo_sim import SettingsError, Simulator, load_settings

File = str | os.PathLike[str]


class SimulatedRobot(Robot):
    """Made by `Robot.simulated()`. Its time passes only while a call waits, as `sleep` does.

    `simulator` has the true state, and takes faults and loads. `outputs` has what programs
    switched, by name. The functions in `on_cycle` are called after each cycle.
    """

    simulator: Simulator
    outputs: dict[str, bool]
    on_cycle: list[Callable[[], object]]

    def __init__(
        self,
        config: File | RobotConfig | None,
        sim: File | Mapping[str, Any] | None,
        seed: int,
        homed: bool,
        data_dir: File | None,
    ) -> None:
        if not isinstance(config, RobotConfig):
            config = load_config(None if config is None else Path(config))
        self._folder = tempfile.TemporaryDirectory(prefix="festo-")
        _copy_data(config.data_dir if data_dir is None else _existing(data_dir), self._folder.name)
        config = config.on_simulator("virtual").model_copy(
            update={"data_dir": Path(self._folder.name)}
        )
        self.simulator = _simulator_for(config, sim, seed, homed)
        link = VirtualLink(calibration_file.calibrated(config), self.simulator)
        backend = InProcess(link)
        link.start_up()
        self.outputs, self.on_cycle, self._in_on_cycle = backend.outputs, [], False
        link.on_tick.append(self._call_on_cycle)
        self._ros = None
        self._attach(backend)

    def _call_on_cycle(self) -> None:
        if self._in_on_cycle:  # one of them waits, as for a stop
            return
        self._in_on_cycle = True
        try:
            for function in self.on_cycle.copy():
                function()
        finally:
            self._in_on_cycle = False

    def close(self) -> None:
        """Brake the motions that it has started, and drop what was taught."""
        self.on_cycle = []
        try:
            super().close()
        finally:
            self._folder.cleanup()


def _existing(folder: File) -> Path:
    if not (path := Path(folder).expanduser()).is_dir():
        raise GantryError(f"{path}: there is no such folder")
    return path


def _copy_data(source: Path | None, target: str) -> None:
    """So that a script under test never changes the lab's."""
    for name in (taught.FILE_NAME, calibration_file.CALIBRATION_FILE):
        if source and (source / name).exists():
            try:
                shutil.copyfile(source / name, Path(target, name))
            except OSError as error:
                raise GantryError(f"{source / name}: cannot be read: {error.strerror}") from None


def _simulator_for(
    config: RobotConfig, sim: File | Mapping[str, Any] | None, seed: int, homed: bool
) -> Simulator:
    file, changes = (None, dict(sim)) if isinstance(sim, Mapping) else (sim, {})
    if homed:
        parked = {joint.name: {"start_position": joint.homing.park} for joint in config.axes}
        changes = _laid_over({"joints": parked, "drives": {"start_referenced": True}}, changes)
    try:
        return Simulator(load_settings(None if file is None else Path(file), changes), seed)
    except SettingsError as error:
        raise GantryError(str(error)) from None


def _laid_over(base: Any, changes: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    return base | {key: _laid_over(base.get(key), value) for key, value in changes.items()}
