"""From the files of a measurement to the sections of the calibration file. Nothing is saved."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from festo_driver.calibration import files, plots, reports, results, stops
from festo_driver.cell.calibration_file import load_calibration
from festo_driver.cell.model import gantry_of, tool_of
from festo_driver.config import RobotConfig
from festo_driver.errors import GantryError
from festo_driver.formats.userfiles import changed
from festo_kinematics.calibration.errors import CalibrationError
from festo_kinematics.calibration.geometry import fit_geometry
from festo_kinematics.calibration.measurements import Measurements
from festo_kinematics.calibration.stiffness import fit_stiffness
from festo_kinematics.calibration.tool_centre import fit_tool_centre
from festo_kinematics.inputs import Array


@contextlib.contextmanager
def blaming(source: object) -> Iterator[None]:
    try:
        yield
    except CalibrationError as error:
        raise GantryError(f"{source}: {error}") from None


class Fitting:
    """`units` are for columns that state none."""

    def __init__(
        self, config: RobotConfig, units: Sequence[str], say: Callable[[str], None]
    ) -> None:
        self._config, self._units, self._say = config, units, say

    def geometry(
        self, poses: Path, measurements: Path, in_base_link: bool, plot: Path | None
    ) -> object:
        readings = files.read_poses(self._config, poses, self._units)[0]
        measured = files.read_measurements(measurements, readings, self._units)
        if in_base_link and measured.from_flange:
            raise GantryError("--in-base-link is for an instrument that stands still")
        drawn = gantry_of(self._config, as_drawn=True)
        with blaming(measurements):
            fit = fit_geometry(drawn, measured)
        self._say("\n".join(reports.geometry(fit)))
        if plot:
            plots.geometry(plot, fit, readings)
        return results.geometry_section(fit, drawn, in_base_link)

    def tool(self, touches: Path) -> object:
        config = self._config
        joints = files.joints_of(config, files.read_poses(config, touches, self._units)[0])
        with blaming(touches):
            fit = fit_tool_centre(gantry_of(config).forward(joints, "flange"))
        self._say("\n".join(reports.tool(fit)))
        return {"xyz": fit.centre.round(7).tolist(), "rpy": tool_of(config).rpy}

    def stiffness(self, poses: Path, measurements: Path, point: Array | None) -> object:
        """The loads act at `point`, in flange, or else at tool0."""
        config = self._config
        readings, forces = files.read_poses(config, poses, self._units)
        if forces is None:
            raise GantryError(f"{poses}: no loads; expected the columns fx [N], fy [N] and fz [N]")
        read = files.read_measurements(measurements, readings, self._units)
        if read.from_flange:
            raise GantryError("load steps need an instrument that stands still, not the camera")
        measured = Measurements(files.joints_of(config, readings), read.positions)
        point = np.array(tool_of(config).xyz) if point is None else point
        with blaming(measurements):
            fit = fit_stiffness(gantry_of(config), measured, forces, point)
        self._say("\n".join(reports.stiffness(fit)))
        return results.stiffness_section(fit, load_calibration(config).stiffness)

    def vibration(
        self, file: Path, found: list[stops.Stop], start: float | None, plot: Path | None
    ) -> object:
        fits, failures = stops.modes_of(found, start)
        if not fits:
            raise GantryError(f"{file}, {failures[0]}")
        titled = [(reports.ringing(*each), each[1]) for each in sorted(fits, key=lambda f: f[0])]
        for line in (*(title for title, _ in titled), *(f"Left out, {each}" for each in failures)):
            self._say(line)
        if plot:
            plots.ringing(plot, titled)
        modes = [mode for mode, _ in fits]
        return results.vibration_section(modes, load_calibration(self._config).vibration)


def with_settings(config: RobotConfig, **wishes: dict[str, object]) -> dict[str, object]:
    """The sections that change, given keys for each. None leaves a key as it is."""
    calibration, sections = load_calibration(config), dict[str, object]()
    for name, keys in wishes.items():
        if given := {key: value for key, value in keys.items() if value is not None}:
            if (section := getattr(calibration, name)) is None:
                raise GantryError(f"the {name} is not known yet; run `festo calibrate {name}`")
            sections[name] = changed(section, **given)
    if not sections:
        raise GantryError("nothing to set; see `festo calibrate set --help`")
    return sections
