"""The flight recorder and `festo record` beside a real stack."""

import os
import resource
import signal
import subprocess

import numpy as np
import pytest
from geometry_msgs.msg import WrenchStamped

from festo_driver.recording.feed import CYCLE_LOST
from festo_driver.recording.reader import read_recording
from support.live import AT_SHIPPED_RATE, FESTO, PATIENCE, LiveStack, festo, own_domain, wait_for


@pytest.fixture(scope="module")
def live():
    with LiveStack(AT_SHIPPED_RATE) as stack:
        stack.robot.ready()
        yield stack


def start_recording(live, *arguments):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*FESTO, "record", *map(str, arguments)], env=live.env, **pipes)


def faults(live):
    return sorted(live.folder.glob("data/**/recordings/fault-*.mcap"), key=os.path.getmtime)


def cycles_in(path):
    return path.exists() and path.stat().st_size > 20_000 and len(read_recording(path).cycles)


def test_record_takes_a_wrench_on_the_clock_of_the_cycles(live, tmp_path):
    node, path = live.ros.node, tmp_path / "run.mcap"
    publisher, message = node.create_publisher(WrenchStamped, "sensor", 10), WrenchStamped()
    message.header.frame_id, message.wrench.force.z = "flange", -9.5
    process = start_recording(live, path, "--seconds=1", "--wrench=sensor")

    def publish():
        message.header.stamp = node.get_clock().now().to_msg()
        publisher.publish(message)
        return process.poll() is not None

    wait_for(publish)
    assert process.returncode == 0, process.communicate()
    recording = read_recording(path)
    assert recording.complete
    assert np.median(np.diff(recording.times)) == pytest.approx(0.008, rel=0.1)
    assert recording.position[-1] == pytest.approx(live.position, abs=1e-4)
    assert len(recording.frames) > 12 * len(recording.cycles)
    assert (recording.wrench[:, 2] == -9.5).all()
    assert recording.wrench_times[-1] == pytest.approx(recording.times[-1], abs=2)
    assert recording.statuses[-1].values["state"] == "enabled"
    assert "exists already" in live.festo("record", path, check=False).stderr


def test_a_recording_that_is_frozen_killed_or_out_of_room_costs_the_robot_nothing(live, tmp_path):
    killed, full = tmp_path / "killed.mcap", tmp_path / "full.mcap"
    with start_recording(live, killed) as first, start_recording(live, full) as second:
        try:
            wait_for(lambda: cycles_in(killed) and cycles_in(full))
            first.send_signal(signal.SIGSTOP)
            size = full.stat().st_size + 60_000  # long enough for the frozen one's socket to fill
            resource.prlimit(second.pid, resource.RLIMIT_FSIZE, (size, size))
            assert second.wait(PATIENCE) == 1
        finally:
            first.kill()
            second.kill()
        assert "File too large; the recording ends early" in second.stderr.read()
    assert not read_recording(killed).complete
    assert len(read_recording(full).cycles) > len(read_recording(killed).cycles)
    assert live.robot.status().ready


def test_a_fault_and_the_cycles_freezing_are_both_recorded(live):
    live.sim.inject("door-open")
    (door,) = wait_for(lambda: faults(live), "the first recording")
    assert "door" in read_recording(door).reason
    wait_for(lambda: str(door) in live.log)
    cycle = live.pid_of("cycle.main")
    os.kill(cycle, signal.SIGSTOP)
    try:
        (frozen,) = wait_for(lambda: faults(live)[1:], "the second recording")
    finally:
        os.kill(cycle, signal.SIGCONT)
    assert read_recording(frozen).reason == CYCLE_LOST
    assert CYCLE_LOST in live.festo("report", frozen).stdout


def test_the_death_of_the_hardware_process_is_recorded(live):
    live.sim.clear()
    live.festo("ready")
    earlier = faults(live)
    os.kill(live.pid_of("processes.hardware"), signal.SIGKILL)
    death = wait_for(lambda: faults(live)[len(earlier) :], "the recording")[-1]
    assert read_recording(death).reason == "the hardware node died"


def test_record_without_a_driver_says_so_and_leaves_no_file(tmp_path):
    with own_domain():
        done = festo("record", cwd=tmp_path, check=False)
    assert "is the driver running" in done.stderr
    assert not list(tmp_path.iterdir())
