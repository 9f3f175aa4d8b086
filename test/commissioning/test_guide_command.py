"""`festo commission` and the doctor's bundle, as commands."""

import subprocess
import zipfile

from festo_driver.config import load_config
from support.live import FESTO, PATIENCE, festo, own_domain, write_config, write_yaml


def test_the_command_mends_an_axis_on_the_simulator_and_restarts_the_driver(tmp_path):
    config = write_config(tmp_path / "robot.yaml")
    reversed_z = {"version": 1, "joints": {"joint_z": {"motor_reversed": True}}}
    options = ["--sim", "--config", config, "--sim-config", write_yaml(tmp_path / "s", reversed_z)]
    answers = ["y", "y", "n", "z", "y", "y", "y", "y", "twenty", "20 mm", "y", "y", "y"]
    with own_domain():
        done = festo("commission", "z", *options, input="\n".join(answers) + "\n")
    assert done.stdout.count(": ok") == 4
    assert "Type a number" in done.stdout
    assert "Do not use this file on the real robot" in done.stdout
    assert load_config(config).joints.joint_z.drive.direction == -1


def test_the_command_moves_nothing_without_an_answer():
    with own_domain():
        done = festo("commission", "--sim", input="", check=False)
    assert done.returncode != 0
    assert "joint_z" not in done.stdout


def test_a_bundle_replays_the_labs_fault(tmp_path):
    config, bundle = write_config(tmp_path / "robot.yaml"), tmp_path / "help.zip"
    lab = write_yaml(tmp_path / "s", {"version": 1, "joints": {"joint_y": {"enable_logic": 1}}})
    with own_domain():
        options = ["--sim", "--config", config, "--sim-config", lab, "--seconds", "100ms"]
        assert festo("doctor", "--bundle", bundle, *options, check=False).returncode == 1
        assert zipfile.ZipFile(bundle).read("robot.yaml") == config.read_bytes()
        replay = [*FESTO, "sim", "replay", bundle]
        done = subprocess.run(replay, capture_output=True, text=True, timeout=2 * PATIENCE)
    assert "joint_y: enable_logic (0x6510:10) is 1, not 2" in done.stderr
