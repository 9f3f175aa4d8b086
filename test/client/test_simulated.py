"""What only `Robot.simulated()` promises. test_both_kinds.py has what it shares with `Robot()`."""

import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from festo_driver.client import GantryError, MotionFailed, NotConnected, Refused, Robot
from support import ROOT
from support.rig import SHIPPED, make_config

PARK = [joint.homing.park for joint in SHIPPED.axes]


@pytest.fixture
def robot():
    with Robot.simulated() as robot:
        robot.ready()
        yield robot


def height(robot):
    return robot.simulator.flange_pose()[2, 3]


def test_it_needs_no_ros_and_builds_no_types(tmp_path):
    script = f"""
import sys
from festo_driver.client import Robot
with Robot.simulated() as robot:
    robot.ready()
    robot.run_program({str(ROOT / "examples/pick_and_place.yaml")!r})
    robot.jog({{"joint_x": 0.01}}, 0.1)
print(*sys.modules)
"""
    env = {**os.environ, "FESTO_TYPES_CACHE": str(tmp_path / "types")}
    loaded = subprocess.check_output([sys.executable, "-c", script], env=env, text=True).split()
    ros = ("rclpy", "rosidl", "ament", "xacro", "festo_gantry", "builtin_interfaces")
    assert [name for name in loaded if name.startswith(ros) or "_msgs" in name] == []
    assert not (tmp_path / "types").exists()


def test_a_script_can_still_import_the_types_after_the_client():
    script = "import festo_driver.client; from festo_gantry.msg import Segment; Segment()"
    assert subprocess.run([sys.executable, "-c", script], env=os.environ).returncode == 0


def test_the_same_seed_gives_the_same_run_to_the_last_bit():
    def run(seed):
        with Robot.simulated(seed=seed) as robot:
            robot.simulator.start_trace()
            robot.ready()
            motion = robot.move_to([0.05, 0.02, 0.7], wait=False)
            seen = []
            while motion.progress < 0.5:
                seen.append(robot.joints())
            robot.stop()
            robot.jog({"joint_z": 0.05}, 0.2)
            return seen, robot.simulator.take_trace(), robot.simulator.measure().tolist()

    first = run(3)
    assert first == run(3) != run(4)


def test_it_starts_parked_with_the_motors_off_or_else_unhomed():
    with Robot.simulated() as robot:
        assert robot.simulator.positions() == pytest.approx(PARK)
        assert robot.status().state == "disabled"
    with Robot.simulated(homed=False) as robot:
        assert not any(axis.homed for axis in robot.status().axes)
        robot.ready()
        assert robot.simulator.positions() == pytest.approx(PARK, abs=1e-3)


def test_time_passes_only_in_calls_and_polling_lets_it_pass(robot):
    start = robot.time()
    robot.sleep(1.25)
    assert robot.time() == pytest.approx(start + 1.25, abs=SHIPPED.cycle.period)
    motion = robot.move_to([0, 0, -0.01], relative=True, wait=False)
    for _ in range(500):
        if motion.done:
            break
    assert motion.progress == 1.0


def test_the_wall_clock_is_pointed_out(robot):
    with pytest.raises(Refused, match=r"robot\.time\(\)"):
        robot.pose_at(time.time())
    with pytest.raises(Refused, match=r"robot\.time\(\)"):
        robot.follow_trajectory([1.0], [PARK], start_time=time.time())
    with pytest.warns(UserWarning, match=r"use robot\.sleep") as caught:
        for _ in range(30):
            robot.twist([0.01, 0, 0])
    assert [each.filename for each in caught] == [__file__]


def test_a_wait_that_nothing_would_end_raises(robot, monkeypatch):
    monkeypatch.setattr("festo_driver.client.script_time.LONGEST_PAUSE", 1.0)
    with pytest.raises(GantryError, match="nothing resumes it"):
        robot.run_program("version: 1\nsteps: [move: [0, 0, 0.7]]", paused=True)


def test_the_pose_at_a_time_is_the_true_one(robot):
    truths = []
    robot.on_cycle.append(lambda: truths.append((robot.time(), robot.simulator.flange_pose())))
    robot.move_line([0.1, 0, 0], relative=True, tool_speed=0.2)
    for moment, truth in truths[::10]:
        assert robot.pose_at(moment, "flange")[:3, 3] == pytest.approx(truth[:3, 3], abs=5e-5)


def test_a_function_on_each_cycle_may_inject_a_fault_or_stop(robot):
    start = height(robot)
    robot.on_cycle.append(lambda: height(robot) < start - 0.01 and robot.stop())
    with pytest.raises(MotionFailed, match="stopped by request"):
        robot.move_line([0, 0, -0.1], relative=True, tool_speed=0.05)
    assert 0.01 < start - height(robot) < 0.015
    robot.on_cycle = [lambda: robot.simulator.inject("stall", "joint_z")]
    with pytest.raises(MotionFailed, match="joint_z"):
        robot.move_line([0, 0, -0.05], relative=True)
    assert robot.status().state == "fault"


def test_a_guarded_move_feels_the_simulated_load(robot):
    surface = height(robot) - 0.01
    press = lambda: [0, 0, 10_000 * max(surface - height(robot), 0)]  # noqa: E731
    robot.on_cycle.append(lambda: robot.simulator.set_load(force=press()))
    contact = robot.guarded_move([0, 0, -1], 0.05, force=5)
    assert contact.distance == pytest.approx(0.0105, abs=2e-4)
    assert np.linalg.norm(contact.force) == pytest.approx(5.5, abs=1)
    assert 0 < surface - height(robot) < 0.002
    with pytest.raises(MotionFailed, match="no contact within 5 mm"):
        robot.on_cycle = []
        robot.guarded_move([0, 0, 1], 0.005, force=5)


def test_a_program_switches_the_outputs(robot):
    assert robot.outputs == {"gripper": False}
    robot.run_program("version: 1\nsteps: [set: {gripper: on}]")
    assert robot.outputs == {"gripper": True}


def test_ctrl_c_waits_for_the_end_of_the_cycle_and_brakes(robot):
    start, handler = height(robot), signal.getsignal(signal.SIGINT)
    survived = []

    def interrupt():
        if height(robot) < start - 0.005 and not survived:
            signal.raise_signal(signal.SIGINT)
            survived.append(True)

    robot.on_cycle.append(interrupt)
    with pytest.raises(KeyboardInterrupt):
        robot.move_line([0, 0, -0.1], relative=True, tool_speed=0.05)
    assert survived and signal.getsignal(signal.SIGINT) is handler
    assert max(map(abs, robot.simulator.velocities())) < 1e-3
    assert start - height(robot) < 0.02


def test_another_thread_may_stop_it(robot):
    motion = robot.move_line([0, 0, -0.1], relative=True, tool_speed=0.001, wait=False)
    (thread := threading.Thread(target=robot.stop)).start()
    with pytest.raises(MotionFailed, match="stopped by request"):
        motion.wait()
    thread.join()


def test_closing_brakes_and_ends_it():
    with Robot.simulated() as robot:
        robot.ready()
        motion = robot.move_line([0, 0, -0.1], relative=True, tool_speed=0.05, wait=False)
        robot.sleep(0.3)
    assert motion.done and max(map(abs, robot.simulator.velocities())) < 1e-3
    with pytest.raises(NotConnected, match="closed"):
        robot.move_to([0, 0, 0.7])


def test_it_starts_with_the_labs_poses_and_never_changes_them(tmp_path):
    text = "version: 1\nposes:\n  home: {joints: [0.5, 0.5, 0.1, 0, 0, 0]}\n"
    (tmp_path / "taught.yaml").write_text(text)
    for options in ({"data_dir": tmp_path}, {"config": make_config({"data_dir": tmp_path})}):
        with Robot.simulated(**options) as robot:
            assert list(robot.taught().poses) == ["home"]
            robot.forget("home")
    assert [file.read_text() for file in tmp_path.iterdir()] == [text]


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"config": "missing.yaml"}, "missing.yaml"),
        ({"sim": "missing.yaml"}, "missing.yaml"),
        ({"sim": {"joints": {"joint_x": {"colour": 1}}}}, "colour"),
        ({"sim": {"joints": 3}}, "joints"),
        ({"sim": {"joints": {"joint_x": {"node_id": 99}}}}, "joint_x"),
        ({"data_dir": "missing"}, "no such folder"),
    ],
)
def test_a_bad_setting_is_named(options, reason):
    with pytest.raises(GantryError, match=reason):
        Robot.simulated(**options)
