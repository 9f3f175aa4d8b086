"""Starting, ending, and surviving the death of each process."""

import contextlib
import os
import signal
import struct
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from festo_gantry.msg import HardwareStatus
from geometry_msgs.msg import WrenchStamped

from festo_driver.cell.process import CTRL_Z
from festo_driver.client import MotionFailed, Refused
from support.live import (
    FESTO,
    PATIENCE,
    LiveStack,
    children_of,
    festo,
    is_alive,
    is_frozen,
    own_domain,
    settles,
    wait_for,
    write_config,
    write_yaml,
)
from support.rig import MIDDLE, peak_acceleration
from support.streaming import repeating, stays_at_rest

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


@pytest.mark.parametrize("name", ["nodes.controllers", "processes.hardware", "cycle.main"])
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


def test_a_request_to_a_node_that_has_just_died_reaches_its_successor(stack):
    stack.robot.ready()
    stack.robot.disable()
    os.kill(hardware := stack.pid_of("processes.hardware"), signal.SIGKILL)
    wait_for(lambda: not is_alive(hardware), "its end")
    stack.robot.disable()  # DDS still takes the dead server for ready
    stack.robot.ready()
    assert stack.powered.all()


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
    hardware = stack.pid_of("processes.hardware")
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
        (
            None,
            {"joint_z": {"missing_objects": ["1A00"]}},
            "joint_z: the drive refused to read TPDO1 mapping",
        ),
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


GONE = "the client that started this motion is gone"
SCRIPT = """
import ctypes
from festo_driver.client import Robot
with Robot(timeout=60, {options}) as robot:
    x, *others = robot.joints().positions
    way = 1 if x < 0.6 else -1
    near, far = [x + 0.02 * way, *others], [x + 0.4 * way, *others]
    {motion}
"""


@contextlib.contextmanager
def client(stack, motion, options=""):
    """A script, whose motion is under way."""
    script = SCRIPT.format(motion=motion, options=options)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], env=stack.env, **pipes) as process:
        try:
            wait_for(lambda: abs(stack.velocity[0]) > 2e-3 or process.poll() is not None, "motion")
            assert process.poll() is None, process.stdout.read()
            yield process
        finally:
            process.kill()


def brakes_early(stack):
    start, began = stack.position[0], time.monotonic()
    wait_for(lambda: abs(stack.velocity[0]) < 2e-4 and stack.source == "hold", "standstill")
    print(f"standstill after {time.monotonic() - began:.2f} s")
    return abs(stack.position[0] - start) < 0.1


@pytest.mark.parametrize(
    "motion",
    ["move_joints(far, speed=0.02)", "guarded_move((way, 0, 0), 0.4, force=5.0)"],
    ids=["planned", "guarded"],
)
def test_the_motion_of_a_killed_client_ends_and_the_log_says_why(stack, motion):
    said = stack.log.count(GONE)
    sensor = stack.ros.node.create_publisher(WrenchStamped, "wrench", 1)
    with repeating(lambda: sensor.publish(WrenchStamped())), client(stack, f"robot.{motion}") as it:
        it.kill()
        assert brakes_early(stack)
    wait_for(lambda: stack.log.count(GONE) > said, "the reason")


def test_a_frozen_client_loses_its_motion_and_is_told_why(stack):
    with client(stack, "robot.follow_trajectory([20.0], [far])") as process:
        process.send_signal(signal.SIGSTOP)
        assert brakes_early(stack)
        process.send_signal(signal.SIGCONT)
        assert f"MotionFailed: {GONE}" in process.communicate(timeout=PATIENCE)[0]


def test_a_client_that_holds_pythons_lock_keeps_its_motion(stack):
    start = stack.position[0]
    motion = "it = robot.follow_trajectory([2.5], [near], wait=False)"
    with client(stack, f"{motion}; ctypes.PyDLL(None).usleep(2_500_000); it.wait()") as process:
        assert process.wait(PATIENCE) == 0, process.stdout.read()
    assert abs(stack.position[0] - start) == pytest.approx(0.02, abs=1e-3)


def test_a_plain_goal_outlives_its_client(stack):
    start = stack.position[0]
    with client(stack, "robot.follow_trajectory([2.5], [near])", "stop_if_lost=False") as process:
        process.kill()
    settles(lambda: abs(stack.position[0] - start), 0.02, 1e-4)


@pytest.mark.parametrize("whole_group", [False, True], ids=["festo up", "as under launch"])
def test_ctrl_z_brakes_and_freezes_nothing(stack, whole_group):
    (x, *others), said = stack.position, stack.log.count(f"[hardware]: {CTRL_Z}")
    target = x + (0.5 if x < 0.6 else -0.5)
    motion = stack.robot.follow_trajectory([10.0], [(target, *others)], wait=False)
    wait_for(lambda: abs(stack.velocity[0]) > 0.01, "motion")
    everyone = [stack.process.pid, *children_of(stack.process.pid)]
    for pid in everyone if whole_group else everyone[:1]:
        os.kill(pid, signal.SIGTSTP)
    with pytest.raises(MotionFailed, match="Ctrl-Z"):
        motion.wait()
    wait_for(lambda: stack.log.count(f"[hardware]: {CTRL_Z}") > said, "the reason")
    assert not any(map(is_frozen, everyone))
    for pid in everyone:
        os.kill(pid, signal.SIGCONT)
    assert stays_at_rest(stack, 0.2)
    assert stack.powered.all()
    assert abs(stack.position[0] - target) > 0.2
