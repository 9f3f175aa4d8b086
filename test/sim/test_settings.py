import pytest

from festo_sim import FAULTS, SettingsError, load_settings
from festo_sim.settings import JointSettings
from festo_sim.settings_file import default_path
from support import ROOT


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_loads_however_it_was_saved(tmp_path, encoding):
    text = "# ±1 µm\n" + default_path().read_text().replace("0.001\n", "1e-3\n")
    file = tmp_path / "sim.yaml"
    file.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_settings(file) == load_settings()


def test_a_file_need_only_state_what_differs(tmp_path):
    file = tmp_path / "sim.yaml"
    file.write_text("version: 1\njoints:\n  joint_y: {node_id: 010, missing_objects: [6510:22]}")
    joint = load_settings(file).joints["joint_y"]
    assert (joint.node_id, joint.missing_objects, joint.gear) == (10, ("6510:22",), 5)


def test_an_override_for_all_drives_beats_the_file_but_not_one_for_a_joint():
    overrides = {"drives": {"brake_delay": 0.3}, "joints": {"joint_x": {"brake_delay": 0}}}
    joints = load_settings(overrides=overrides).joints
    assert (joints["joint_x"].brake_delay, joints["joint_z"].brake_delay) == (0, 0.3)


@pytest.mark.parametrize(
    ("text", "clue"),
    [
        ("", "version: 1"),
        ("version: 2", "version"),
        ("version: 1\nversion: 1", "line 2: version is given twice"),
        ("version: 1\ndrives: [", "line 2"),
        ("version: 1\ndrives: 3", "drives: expected keys"),
        ("version: 1\ndrives: {brake_dely: 1}", "drives.brake_dely.*did you mean brake_delay"),
        ("version: 1\ndrives: {fault_coding: x}", "'festo' or 'cia402'"),
        ("version: 1\ndrives: {missing_objects: [6502]}", "in hex and in quotes"),
        ("version: 1\njoints: {joint_q: {}}", "unknown joint.*joint_rotx"),
        ("version: 1\njoints: {joint_y: {node_id: 1}}", "both have node_id 1"),
        ("version: 1\njoints: {joint_y: {start_position: 250}}", "joint_y.*metres"),
    ],
)
def test_a_mistake_gives_one_line_that_names_the_file(tmp_path, text, clue):
    file = tmp_path / "mine.yaml"
    file.write_text(text)
    with pytest.raises(SettingsError, match=f"mine.yaml: .*{clue}") as raised:
        load_settings(file)
    assert "\n" not in str(raised.value)


def test_the_manual_names_every_setting_and_fault():
    manual = (ROOT / "docs/reference/simulator.md").read_text()
    assert [
        name for name in (*JointSettings.model_fields, *FAULTS) if f"`{name}`" not in manual
    ] == []
