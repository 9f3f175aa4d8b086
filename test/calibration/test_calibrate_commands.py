"""`festo calibrate` on files, with no stack running."""

import codecs
import json
import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from typer.testing import CliRunner

from bench.accuracy import Subject
from festo_driver.calibration import files
from festo_driver.cell import calibration_file, model, storage
from festo_driver.cell.stack import Stack
from festo_driver.cli.main import app
from festo_driver.errors import GantryError
from festo_driver.recording import format
from festo_kinematics import pose_from_xyz_rpy
from festo_kinematics.calibration.measurements import Measurements
from support.live import own_domain
from support.rig import Rig
from support.taping import taped, write


@pytest.fixture(autouse=True)
def alone(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    with own_domain():
        yield


def festo(line):
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def config():
    return Stack(sim=True).load_config()


def saved():
    return calibration_file.load_calibration(config())


@pytest.fixture
def measured(tmp_path):
    festo("calibrate propose poses.csv --count 32 --sim")
    readings = files.read_poses(config(), tmp_path / "poses.csv")[0]
    return Subject(0, tmp_path).tracked(readings)


def write_tracker(path, header, rows, delimiter=",", encoding="utf-8"):
    lines = [delimiter.join(header), *(delimiter.join(f"{v:.7f}" for v in row) for row in rows)]
    text = "\r\n".join(lines)
    path.write_text(text.replace(".", ",") if delimiter == ";" else text, encoding)


def test_a_calibration_is_saved_whole_with_the_one_before_and_the_other_parts(measured, tmp_path):
    calibration_file.update_calibration(config(), camera={"xyz": [0.05, 0, 0]})
    files.write_poses(tmp_path / "measured.csv", measured.joints, None, measured)
    assert "Nothing was saved" in festo("calibrate geometry measured.csv --sim --dry-run")
    assert saved().geometry is None
    report = festo("calibrate geometry measured.csv --sim --plot fit.svg")
    assert re.search(r"8 held-out poses: [12]\.\d+ mm before, 0\.0\d+ mm after", report)
    assert "held out" in (tmp_path / "fit.svg").read_text()
    assert saved().camera.xyz == (0.05, 0, 0)
    assert config().axes[0].drive.scale == saved().geometry["joint_x"].scale != 1
    assert "geometry" not in (config().data_dir / "calibration.previous.yaml").read_text()
    assert calibration_file.load_calibration(Stack().load_config()).geometry is None

    first = saved().geometry
    festo("calibrate geometry measured.csv --sim")  # now with a calibration in use
    assert saved().geometry == first
    assert "joint_rotx:" in festo("calibrate show --sim")
    festo("calibrate forget geometry --sim")
    assert (saved().geometry, config().axes[0].drive.scale) == (None, 1)


def test_files_of_trackers_and_spreadsheets_give_the_same_measurements(measured, tmp_path):
    path, turns = tmp_path / "tracker.csv", Rotation.from_matrix(measured.rotations)
    with_angles = np.hstack([measured.positions * 1e3, turns.as_euler("xyz", degrees=True)])
    header = ["X (mm)", "Y (mm)", "Z (mm)", "Roll (deg)", "Pitch (deg)", "Yaw (deg)"]
    with_quaternions = np.hstack([turns.as_quat(), measured.positions])
    for arguments, units in (
        ((header, with_angles, ";", "utf-16"), ()),
        ((["qx", "qy", "qz", "qw", "x", "y", "z"], with_quaternions, "\t", "utf-8-sig"), ["m"]),
    ):
        write_tracker(path, *arguments)
        read = files.read_measurements(path, measured.joints, units)
        assert read.positions == pytest.approx(measured.positions, abs=1e-7)
        assert read.rotations == pytest.approx(measured.rotations, abs=1e-6)


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        (["x [mm]", "y [mm]", "z [mm]"], 31, "31 measurements for 32 poses"),
        (["x", "y", "z"], 32, "the column x has no unit"),
        (["x [mm]", "y [mm]", "height"], 32, "no header row names z"),
        (["x [m]", "y [m]", "z [m]"], 32, "check their unit"),
    ],
)
def test_a_wrong_file_is_explained_and_saves_nothing(measured, tmp_path, header, rows, message):
    write_tracker(tmp_path / "tracker.csv", header, measured.positions[:rows] * 1e3)
    with pytest.raises(GantryError, match=f"^tracker.csv: .*{message}"):
        festo("calibrate geometry poses.csv tracker.csv --sim")
    assert not config().data_dir.exists()


def test_noted_touches_give_tool0_to_kinematics_and_urdf(tmp_path):
    gantry, centre = model.gantry_of(config()), pose_from_xyz_rpy([0.01, 0.02, 0.1], [0, 0, 0])
    for roll, pitch in ((3.1, 0), (2.5, 0), (3.1, 0.6), (3.7, -0.4)):
        tip = pose_from_xyz_rpy([0, 0, 0.4], [roll, pitch, 0])
        q = gantry.inverse(tip @ np.linalg.inv(centre))[0]
        files.append_reading(config(), tmp_path / "touches.csv", q)
    with pytest.raises(GantryError, match="measured on the simulator, not on the robot"):
        festo("calibrate tool touches.csv")
    festo("calibrate tool touches.csv --sim")
    assert model.gantry_of(config()).forward(q) == pytest.approx(tip, abs=2e-6)
    assert " ".join(map(str, saved().tool.xyz)) in model.urdf_of(config())


def test_no_file_of_the_user_is_overwritten(measured, tmp_path):
    files.write_poses(path := tmp_path / "measured.csv", measured.joints, None, measured)
    before = path.read_text()
    for line in ("propose measured.csv", "measure poses.csv measured.csv"):
        with pytest.raises(GantryError, match="exists already"):
            festo(f"calibrate {line}")
    with pytest.raises(GantryError, match="holds more than joint values"):
        files.append_reading(config(), path, np.zeros(6))
    assert path.read_text() == before


def test_stiffness_starts_by_listening(tmp_path):
    with pytest.raises(GantryError, match="stiffness is not known yet"):
        festo("calibrate set --compensate --sim")
    festo("calibrate propose loads.csv --force 100 --count 10 --sim")
    readings, forces = files.read_poses(config(), tmp_path / "loads.csv")
    points = Subject(0, tmp_path).tracked(readings, forces).positions
    files.write_poses(tmp_path / "steps.csv", readings, forces, Measurements(readings, points))
    festo("calibrate stiffness steps.csv --sim")
    assert saved().stiffness.listen_only
    festo("calibrate set --compensate --payload 3 --centre 0 0 50mm --wrench ft/wrench --sim")
    for wrong, message in (("--payload -1", "payload"), ("--wrench a//b", "wrench_topic")):
        with pytest.raises(GantryError, match=message):
            festo(f"calibrate set {wrong} --sim")
    now = saved().stiffness
    assert (now.listen_only, now.payload, now.payload_centre) == (False, 3, (0, 0, 0.05))

    steps = tmp_path / "steps.csv"
    steps.write_text(steps.read_text().replace("[N]", "[kN]"))
    with pytest.raises(GantryError, match=r"expected the columns fx \[N\]"):
        festo("calibrate stiffness steps.csv --sim")


def test_a_mode_comes_from_a_recording_of_a_quick_move(tmp_path):
    subject = Subject(1, tmp_path, load={"payload": 2.0})
    simulator = subject.simulator
    rig = Rig.started(subject.config.model_dump(), simulator=simulator)
    rig.make_ready()
    entries = taped(rig)

    def sense():
        wrench = format.encode_wrench(0, 0, "flange", simulator.sense_wrench().tolist())
        entries.append(format.Entry(simulator.time, format.WRENCH, wrench))

    rig.on_tick.append(sense)
    rig.succeed(rig.move_to(np.add(rig.commanded, [0.005, 0, 0, 0, 0, 0]), 0.12))
    rig.run(2.0)
    write(tmp_path / "ringing.mcap", rig, entries)
    festo("calibrate vibration ringing.mcap --sim")
    (mode,) = saved().vibration.modes
    assert mode.frequency == pytest.approx(simulator.mechanics.frequencies(rig.commanded)[0], 0.02)


def test_a_mode_comes_from_any_signal_in_a_csv_file(tmp_path):
    times = np.arange(0, 2, 0.002)
    for frequency, z in ((12, "700mm"), (20, "0.3"), (11, "710mm")):
        swing = np.exp(-0.02 * 2 * np.pi * frequency * times) * np.cos(
            2 * np.pi * frequency * times
        )
        write_tracker(
            tmp_path / "a.csv", ["Time [ms]", "ax"], np.column_stack([times * 1e3, swing])
        )
        festo(f"calibrate vibration a.csv --joint x --z {z} --column ax --sim")
    modes = saved().vibration.modes
    assert [(mode.z, round(mode.frequency, 1)) for mode in modes] == [(0.3, 20), (0.71, 11)]
    assert not saved().vibration.shaping
    festo("calibrate set --shape --sim")
    assert saved().vibration.shaping


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version: 2", "newer than this festo_gantry reads"),
        ("version: 1\ngeometry: {joint_x: {}}", "geometry must have exactly joint_x, joint_y"),
        ("version: 1\ngeometry: {joint_x: {xyz: [2, 0, 0]}}", "from the drawing"),
        ("version: 1\nstiffness: {springs: {column: -1e-6}}", "springs.column: should be greater"),
    ],
)
def test_a_spoilt_calibration_file_stops_the_start(text, message):
    path = storage.data_file(config(), "calibration.yaml", create_folder=True)
    path.write_bytes(codecs.BOM_UTF8 + text.encode())
    with pytest.raises(GantryError, match=message):
        config()


def test_the_demo_calibrates_a_gantry_through_the_real_cycle():
    result = json.loads(festo("demo calibration --seed 13 --json"))
    assert result["after_mm"] < min(result["before_mm"] / 10, 2 * result["noise_mm"])
    assert result["held_out_poses"] == 12
