"""`festo drive` and `festo doctor` as a user runs them, with the stack up and down."""

import os
import subprocess
import sys

import pytest
import yaml

from festo_driver.cell.stack import bus_claim
from festo_driver.cycle.server import claim
from festo_sim.remote import Remote
from support.live import AT_SHIPPED_RATE, LiveStack, festo, own_domain, write_config


@pytest.fixture(scope="module")
def shared_stack():
    """The cycle relays each of the many objects, so a slow one would take twice as long."""
    with LiveStack(AT_SHIPPED_RATE) as stack:
        yield stack


def refusal(done):
    assert done.returncode == 1
    return done.stderr.splitlines()[-1]


def test_with_the_stack_up_drives_change_only_while_the_motors_are_off(stack, tmp_path):
    def drive(*arguments, **options):
        return stack.festo("drive", *arguments, **options)

    assert drive("scan").stdout.count("CMMP-AS (simulated)") == 6
    assert "festo disable" in refusal(drive("write", "z", "brake_delay", 50, check=False))
    drive("backup", tmp_path / "z.yaml", "z")
    saved = yaml.safe_load((tmp_path / "z.yaml").read_text())["drives"]["joint_z"]
    assert (saved["settings"]["guard_time"], saved["pdos"]["TPDO1"]["enabled"]) == (0, False)
    stack.robot.disable()
    assert "owns" in refusal(drive("write", "z", "6040", 15, "--yes", check=False))
    assert "= 192 " in drive("write", "z", "polarity", "0xC0").stdout
    assert "polarity (0x607E:00): 192 -> 0" in drive("restore", tmp_path / "z.yaml").stdout
    drive("pdo", "x", "TPDO1", "velocity")
    stack.robot.ready()
    assert all(stack.powered)
    lines = stack.festo("doctor", check=False).stdout.splitlines()
    assert sum("operation enabled" in line for line in lines) == 6
    assert any("SYNC jitter" in line and "running cycle" in line for line in lines)


@pytest.fixture
def bench(tmp_path):
    """A simulator with no driver. Gives its channel, and the option that leads to it."""
    with own_domain():
        channel = f"bench{os.getpid()}"
        command = [sys.executable, "-m", "festo_sim", "--channel", channel, "--slcan"]
        config = {"bus": {"interface": "festo_sim", "channel": channel}}
        with subprocess.Popen(command, stdout=subprocess.PIPE) as simulator:
            simulator.stdout.readline()
            yield channel, f"--config={write_config(tmp_path / 'robot.yaml', config)}"
            simulator.terminate()


def test_with_the_stack_down_a_change_shows_against_the_backup(bench, tmp_path):
    file, config = tmp_path / "x.yaml", bench[1]
    festo("drive", "backup", file, "x", config)
    festo("drive", "write", "x", "home_offset", -5, config)
    assert "--force" in refusal(festo("drive", "backup", file, config, check=False))
    compared = festo("drive", "compare", file, config, check=False)
    assert compared.returncode == 1
    assert compared.stdout == "joint_x  home_offset (0x607C:00): -5 in the drive, 0 in the file\n"


def test_a_controlword_needs_confirmation_and_the_bus_to_itself(bench):
    channel, config = bench
    Remote(channel).start_frame_log()
    command = ("drive", "write", "x", "6040", 6, config)
    assert "--yes" in refusal(festo(*command, check=False, stdin=subprocess.DEVNULL))
    with claim(bus_claim("festo_sim", channel), "taken"):
        assert "another tool or driver" in refusal(festo(*command, "--yes", check=False))
    assert Remote(channel).take_frame_log() == []
    assert "= 6 " in festo(*command, "--yes").stdout


def test_the_doctor_reports_a_missing_drive_on_a_temporary_simulator(tmp_path):
    (tmp_path / "sim.yaml").write_text("version: 1\njoints: {joint_y: {present: false}}")
    options = ("--sim", "--sim-config=sim.yaml", "--report=report.yaml", "--seconds=0.1")
    with own_domain():
        done = festo("doctor", *options, check=False, cwd=tmp_path)
    assert done.returncode == 1
    report = yaml.safe_load((tmp_path / "report.yaml").read_text())
    (finding,) = (each for each in report["findings"] if each["subject"] == "joint_y")
    assert (finding["level"], finding["text"]) == ("error", "no answer from node 2")
    assert report["drives"]["joint_z"]["enable_logic"] == 2


def test_the_doctor_reports_a_broken_configuration(tmp_path):
    (tmp_path / "robot.yaml").write_text("version: 1")
    options = ("--sim", "--config=robot.yaml", "--report=report.yaml")
    with own_domain():
        assert festo("doctor", *options, check=False, cwd=tmp_path).returncode == 1
    assert "geometry is missing" in (tmp_path / "report.yaml").read_text()
