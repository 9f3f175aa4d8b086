"""Each file in stored/ is as the release wrote or shipped it, and opens whole. Never edit one."""

from pathlib import Path

import numpy as np
import pytest
import yaml

from festo_driver.calibration import files
from festo_driver.cell.calibration_file import load_calibration
from festo_driver.commissioning import backup
from festo_driver.commissioning.doctor import Examination
from festo_driver.config import load_config
from festo_driver.programs.cell import Cell
from festo_driver.programs.schedule import schedule_of
from festo_driver.programs.source import source_of
from festo_driver.programs.taught import load_taught
from festo_driver.recording import export
from festo_driver.recording.reader import read_recording
from festo_driver.vision.views import Views
from festo_sim import load_settings
from support.rig import SHIPPED

STORED = Path(__file__).with_name("stored")
CONFIG = SHIPPED.model_copy(update={"data_dir": STORED})


def dumped(model):
    return model.model_dump(mode="json")


def leaves(content, *keys):
    if not isinstance(content, dict | list):
        return {keys: content}
    items = content.items() if isinstance(content, dict) else enumerate(content)
    return {k: v for key, inner in items for k, v in leaves(inner, *keys, key).items()}


def written(name):
    return leaves(yaml.safe_load((STORED / name).read_text()))


READERS = {
    "robot.yaml": lambda path: dumped(load_config(path)),
    "taught.yaml": lambda _: dumped(load_taught(CONFIG)),
    "calibration.yaml": lambda _: dumped(load_calibration(CONFIG)),
    "backup.yaml": lambda path: dumped(backup.load(path)),
    "views.yaml": lambda path: {
        "version": 1,
        "views": {name: dumped(view) for name, view in Views(path).all().items()},
    },
}


@pytest.mark.parametrize("name", READERS)
def test_every_value_is_read(name):
    read = leaves(READERS[name](STORED / name))
    assert {keys: read.get(keys) for keys in written(name)} == written(name)


def test_the_simulators_settings():
    read = leaves(dumped(load_settings(STORED / "sim.yaml")))
    for keys, value in written("sim.yaml").items():
        if keys[0] == "drives":  # what all drives share ends up with each joint
            assert value in [v for k, v in read.items() if k[2:] == keys[1:]], keys
        elif keys != ("version",):
            assert read[keys] == value, keys


@pytest.mark.parametrize(
    ("name", "seconds"),
    [("contour.yaml", 7.63), ("pick_and_place.yaml", 14.86), ("wave.csv", 2.46)],
)
def test_a_program_takes_as_long_as_it_did(name, seconds):
    cell = Cell(SHIPPED)
    assert schedule_of(source_of(STORED / name), cell, cell.park).duration == pytest.approx(
        seconds, rel=0.05
    )


def test_measured_poses():
    readings, forces = files.read_poses(SHIPPED, STORED / "measured.csv")
    measured = files.read_measurements(STORED / "measured.csv", readings)
    poses = Cell(SHIPPED).gantry.forward(readings)
    assert readings[0] == pytest.approx([0.5, 0.5, 0.3, 0.1, 0.2, 0.3], abs=1e-5)
    assert forces.tolist() == [[0, 0, 0], [0, 0, -20]]
    assert measured.positions == pytest.approx(poses[:, :3, 3], abs=1e-5)
    assert measured.rotations == pytest.approx(poses[:, :3, :3], abs=1e-5)


def test_a_recording_has_what_the_release_exported_from_it():
    recording = read_recording(STORED / "recording.mcap")
    lines = "".join(export.cycles_csv(recording)).splitlines()
    then, now = (
        np.genfromtxt(each, delimiter=",", names=True) for each in (STORED / "recording.csv", lines)
    )
    for column in then.dtype.names:
        np.testing.assert_array_equal(now[column], then[column])
    assert "".join(export.candump(recording)) == (STORED / "recording.log").read_text()


def test_the_doctors_report_keeps_its_keys(tmp_path):
    """Only people's own tools read it."""
    Examination().write_report(tmp_path / "report.yaml")
    now = yaml.safe_load((tmp_path / "report.yaml").read_text())
    assert {keys[0] for keys in written("doctor.yaml")} <= now.keys()
    assert now["version"] == 1
