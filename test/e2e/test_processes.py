"""Starting, ending, and surviving the death of each process."""

import os
import signal
import struct
import subprocess
import threading
import time
from pathlib import Path

import pytest
from festo_gantry.msg import HardwareStatus

from festo_driver.client import MotionFailed, Refused
from support.live import (
    FESTO,
    LiveStack,
    children_of,
    festo,
    is_alive,
    own_domain,
    wait_for,
    write_config,
    write_yaml,
)
from support.rig import MIDDLE, peak_acceleration

FAR = (1.1, 0.5, 0.3, 0.0, 0.0, 0.0)


def at_speed(stack):
    """With seconds of travel left."""
    stack.robot.profile_move({"joint_x": 0.3})
    motion = stack.robot.follow_trajectory([6.0], [FAR], wait=False)
    wait_for(lambda: stack.velocity[0] > 0.1, "speed")
    return motion


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_ending_the_stack_brakes_then_switches_off_and_leaves_no_process(number):
    with LiveStack() as stack:
        stack.robot.ready()
        children = children_of(stack.process.pid)
        motion = at_speed(stack)
        with stack.keeping_the_simulator():
            stack.process.send_signal(number)
            wait_for(lambda: not stack.powered[0], "the motors to go off")
            state = stack.sim.state()["joint_x"]
        assert abs(state["velocity"]) < 1e-3
        assert state["position"] < 1.0
        assert state["errors"] == []
        with pytest.raises(MotionFailed, match="switch off"):
            motion.wait()
        assert stack.process.wait(60) == (-number if number == signal.SIGKILL else 0)
        wait_for(lambda: not any(map(is_alive, children)), "all processes to end")


@pytest.mark.parametrize("name", ["nodes.controllers", "nodes.hardware", "cycle.main"])
def test_the_robot_stops_when_a_process_dies_and_recovers_without_a_restart(stack, name):
    motion = at_speed(stack)
    os.kill(stack.pid_of(name), signal.SIGKILL)
    with pytest.raises(MotionFailed, match=r"node died|cycle process"):
        motion.wait()
    wait_for(lambda: not stack.powered.any() and not stack.velocity.any(), "standstill")
    stopped = stack.position
    assert stopped[0] < 1.0
    assert stopped[2] == pytest.approx(MIDDLE[2], abs=1e-4)
    stack.festo("ready")
    assert stack.position == pytest.approx(stopped, abs=1e-4)
    stack.festo("move", "--joints", *MIDDLE)
    assert stack.position == pytest.approx(MIDDLE, abs=1e-4)


def test_the_drives_stop_themselves_while_the_cycle_is_frozen(stack):
    motion = at_speed(stack)
    cycle = stack.pid_of("cycle.main")
    os.kill(cycle, signal.SIGSTOP)
    try:
        wait_for(lambda: not stack.powered.any() and not stack.velocity.any(), "standstill")
        with pytest.raises(MotionFailed, match="cycle process"):
            motion.wait()
    finally:
        os.kill(cycle, signal.SIGCONT)
    stopped = stack.position
    stack.sim.start_trace()
    wait_for(lambda: stack.robot.status().state == "fault")
    stack.festo("ready")
    assert (peak_acceleration(*stack.trace()) < 0.5).all()
    assert stack.position == pytest.approx(stopped, abs=1e-4)


def test_a_rejected_goal_gets_its_own_reason_though_the_status_is_held_up(stack):
    with pytest.raises(Refused, match="joint_x"):
        stack.robot.follow_trajectory([9.0], [(5.0, *MIDDLE[1:])])
    hardware = stack.pid_of("nodes.hardware")
    os.kill(hardware, signal.SIGSTOP)
    thaw = threading.Timer(1.5, os.kill, (hardware, signal.SIGCONT))
    thaw.start()
    try:
        with pytest.raises(Refused, match="joint_y"):
            stack.robot.follow_trajectory([9.0], [(MIDDLE[0], 5.0, *MIDDLE[2:])])
    finally:
        thaw.join()


def test_an_open_door_aborts_the_goal_and_festo_ready_recovers(stack):
    motion = at_speed(stack)
    stack.sim.inject("door-open")
    with pytest.raises(MotionFailed, match="door"):
        motion.wait()
    assert "close the doors" in stack.festo("ready", check=False).stderr
    stack.festo("sim", "clear")
    stack.festo("ready")
    assert stack.powered.all()


def test_a_velocity_command_ends_when_its_sender_is_killed(stack):
    stack.robot.profile_move({"joint_x": 0.5})
    with subprocess.Popen([*FESTO, "velocity", "x=20mm/s", "--seconds", "100"]) as sender:
        wait_for(lambda: stack.velocity[0] > 0.015, "motion")
        sender.kill()
    wait_for(lambda: abs(stack.velocity[0]) < 1e-4, "standstill")
    assert stack.position[0] < 1.0


def test_ctrl_c_on_a_move_brakes_the_robot(stack):
    stack.robot.profile_move({"joint_x": 0.5})
    command = [*FESTO, "move", "--joints", *map(str, FAR), "--speed", "0.05"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as mover:
        wait_for(lambda: stack.velocity[0] > 0.02, "motion")
        mover.send_signal(signal.SIGINT)
        assert "Traceback" not in mover.communicate()[1]
    assert mover.returncode != 0
    assert stack.source == "hold"
    assert stack.position[0] < 0.8


def test_a_second_driver_is_refused_and_the_first_carries_on(stack, tmp_path):
    assert "already runs" in stack.festo("up", "--sim", check=False).stderr
    same_bus = {"bus": {"interface": "festo_sim", "channel": f"domain{stack.domain}"}}
    with own_domain():
        second = festo("up", "--config", write_config(tmp_path / "r.yaml", same_bus), check=False)
    assert second.returncode == 1
    assert "another driver" in second.stderr
    assert stack.robot.status().ready


@pytest.mark.parametrize(
    ("config", "sim", "reason"),
    [
        ({"bus": {"channel": "nocan7"}}, None, "sudo ip link set nocan7 up"),
        ({"bus": {"interface": "nonesuch"}}, None, "socketcan"),
        (None, {"joint_y": {"present": False}}, "joint_y: no answer from node 2; check"),
        (None, {"joint_z": {"missing_objects": ["1A00"]}}, "joint_z: the drive refused to write"),
    ],
)
def test_a_start_that_cannot_work_gives_one_line_with_the_remedy(tmp_path, config, sim, reason):
    arguments = ["--config", write_config(tmp_path / "robot.yaml", config)]
    if sim:
        settings = write_yaml(tmp_path / "sim.yaml", {"version": 1, "joints": sim})
        arguments += ["--sim", "--sim-config", settings]
    with own_domain():
        done = festo("up", *arguments, check=False)
    assert done.returncode == 1
    (line,) = (line for line in done.stderr.splitlines() if not line.startswith("note:"))
    assert reason in line


def test_commands_say_so_when_no_driver_runs():
    with own_domain():
        assert "festo up" in festo("status", check=False).stderr
        assert festo("sim", "state", check=False).returncode == 1


def test_steps_of_the_wall_clock_disturb_neither_motion_nor_status(tmp_path):
    offset, library = tmp_path / "offset", tmp_path / "wall_clock.so"
    offset.write_bytes(bytes(8))
    source = Path(__file__).with_name("wall_clock.cpp")
    subprocess.run(["c++", "-shared", "-fPIC", "-o", library, source], check=True)
    faked = {"LD_PRELOAD": str(library), "WALL_CLOCK_OFFSET": str(offset)}
    with LiveStack(env={**os.environ, **faked}) as stack, offset.open("r+b", 0) as file:
        stack.robot.ready()
        motion = stack.robot.follow_trajectory([4.0], [FAR], wait=False)
        for step in (3600, -3600):
            os.pwrite(file.fileno(), struct.pack("q", step), 0)
            wait_for(
                lambda s=step: abs(stack.robot.joints().time - time.time() - s) < 60, "the step"
            )
        motion.wait()
        assert stack.position == pytest.approx(FAR, abs=1e-4)
        with stack.ros.listening(HardwareStatus, "hardware/status") as heartbeats:
            assert wait_for(lambda: heartbeats)[0].ready
