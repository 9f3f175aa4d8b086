"""The motion node, its client and its commands over real DDS, judged by the simulator's truth."""

import contextlib
import os
import re
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from festo_gantry import action, msg
from geometry_msgs.msg import Point
from std_msgs.msg import Bool
from std_srvs.srv import SetBool
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker, MarkerArray

from festo_driver.cell.model import gantry_of, keep_out_of
from festo_driver.client import Line, MotionFailed, ProgramError, Refused, Spline
from festo_driver.messages.conversions import LATCHED
from festo_kinematics import pose_from_xyz_rpy
from support import ROOT, tf
from support.live import PATIENCE, LiveStack, latched, result_of, wait_for
from support.rig import make_config

EXAMPLES = ROOT / "examples"
MIDDLE = np.array([0.59, 0.59, 0.4, 0.0, 0.0, 0.0])  # the tool is at (0, 0, 0.62)
GANTRY = gantry_of(make_config())
CONFIG = {
    "workspace": {
        "floor": 0.4,
        "keep_out": {"vice": {"lower": [0.3, -0.1, 0], "upper": [0.5, 0.1, 0.7]}},
    },
    "outputs": {"valve": {"service": "valve/set", "confirmation": "valve/open", "timeout": 2.0}},
}
# The least that passes the simulator's judgement as the same place.
THERE = 1e-4


@pytest.fixture(scope="module")
def shared_stack():
    with LiveStack(CONFIG) as stack:
        yield stack


@pytest.fixture
def robot(stack):
    stack.robot.set_speed(1.0)
    stack.robot.move_joints(MIDDLE)
    return stack.robot


def tool(stack):
    return GANTRY.forward(stack.position)[:3, 3]


def moving(stack):
    return abs(stack.velocity).max() > 0.005


def wait_for_outputs(robot, program):
    def offered():
        with contextlib.suppress(ProgramError):
            return robot.check_program(program)

    wait_for(offered, "the outputs")


@contextlib.contextmanager
def running(*command):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(list(map(str, command)), text=True, **pipes) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                process.kill()
            if not process.stdout.closed:
                print(process.stdout.read())  # shown if the test fails


def test_a_plain_ros_goal_moves_shows_its_path_and_names_the_limiting_axis(stack, robot):
    segment = msg.Segment(kind="line", target=msg.Target(position=[0.0, 0.0, 0.5]))
    feedback = []
    with stack.ros.listening(MarkerArray, "markers", latched()) as arrays:
        paths = lambda: [m for a in arrays for m in a.markers if m.ns == "plan"]  # noqa: E731
        earlier = len(wait_for(paths, "the last move's marker"))
        goal = action.Move.Goal(segment=segment)
        handle = stack.ros.send_goal(action.Move, "motion/move", goal, feedback.append)
        result = result_of(handle.get_result_async()).result
        wait_for(lambda: len(paths()) > earlier + 1 and paths()[-1].action == Marker.DELETE)
    assert result.success
    assert tool(stack) == pytest.approx([0, 0, 0.5], abs=THERE)
    assert result.plan.length == pytest.approx(0.12)
    assert ("joint_z", "velocity") in {(each.axis, each.limit) for each in result.plan.limiting}
    assert feedback[0].feedback.limiting.axis == "joint_z"
    assert paths()[-2].points[-1].z == pytest.approx(0.5)


def test_a_route_is_shown_first_and_then_goes_round_the_box(stack, robot):
    beyond = [0.58, 0.0, 0.62]
    with stack.ros.listening(MarkerArray, "markers", latched()) as shown:
        route = robot.plan_route(beyond)
        (line,) = wait_for(lambda: [m for each in shown for m in each.markers if m.lifetime.sec])
    assert np.array([(point.x, point.y, point.z) for point in line.points]) == pytest.approx(
        route.points
    )
    assert stack.position == pytest.approx(MIDDLE, abs=THERE)

    stack.sim.start_trace()
    move = ("move", "--to", "580mm", 0, "620mm", "--route", "--clearance", "25mm")
    assert "it can run" in stack.festo(*move, "--check").stdout
    assert stack.position == pytest.approx(MIDDLE, abs=THERE)
    stack.festo(*move)
    assert tool(stack) == pytest.approx(beyond, abs=THERE)
    robot.move_joints(MIDDLE, route=True)
    keep_out = keep_out_of(make_config(CONFIG), GANTRY)
    # Less than the clearance, for the stalls of the machine.
    assert min(keep_out.clearance(q)[0] for q in stack.trace()[1][::10]) > 0.005


def test_moves_take_other_nodes_frames_and_name_those_that_are_gone(stack, robot):
    turned = pose_from_xyz_rpy((0.0, 0.0, 0.6), (0, 0, np.pi / 2))
    tf.fix(stack, "probe", "flange", pose_from_xyz_rpy((0, 0, 0.02), (0, 0, 0)))
    with tf.moving(stack, "tray", "base_link", lambda _: turned):
        robot.move_line([0.02, 0, 0], frame="tray", tool="probe")
        assert tool(stack) == pytest.approx([0, 0.02, 0.62], abs=THERE)
        assert robot.pose("probe", "tray")[:3, 3] == pytest.approx([0.02, 0, 0], abs=THERE)
        robot.run_program("version: 1\nframe: tray\nsteps:\n  - move: [0, 0, 20mm]\n")

    def refusal(frame):
        try:
            robot.plan([Line([0, 0, 0], frame=frame)])
        except Refused as error:
            return str(error)

    assert "'tray' is stale" in wait_for(lambda: refusal("tray"), "staleness")
    with pytest.raises(Refused, match="no frame is named 'trey'; did you mean 'tray'"):
        robot.move_to([0, 0, 0], frame="trey")
    assert stack.position == pytest.approx(MIDDLE, abs=THERE)


def test_a_frame_from_three_points_is_in_tf_until_it_is_forgotten(stack, robot):
    for name, place in (("p0", (0, 0)), ("p1", (0, 0.02)), ("p2", (-0.02, 0))):
        robot.move_to([*place, 0.62])
        robot.teach(name)
    with stack.ros.listening(TFMessage, "/tf_static", latched()) as fixed:

        def parent_of(frame):
            parents = {t.child_frame_id: t.header.frame_id for m in fixed for t in m.transforms}
            return parents.get(frame)

        robot.teach_frame("jig", touches=["p0", "p1", "p2"])
        assert wait_for(lambda: parent_of("jig"), "the frame") == "base_link"
        jig = pose_from_xyz_rpy((0, 0, 0.62), (0, 0, np.pi / 2))
        assert robot.pose_at(time.time(), "jig") == pytest.approx(jig, abs=1e-6)
        robot.forget("jig", "frame")
        wait_for(lambda: parent_of("jig") == "forgotten", "its removal")
        with pytest.raises(Refused, match="does not connect frame 'jig'"):
            robot.move_to([0, 0, 0], frame="jig")

        tf.fix(stack, "shelf", "dh_base", np.eye(4))
        robot.pose(frame="shelf")  # it has arrived
        for name in ("shelf", "column"):
            assert "it is not in TF" in robot.teach_frame(name, jig)
            assert robot.pose(frame=name) == pytest.approx(
                np.linalg.solve(jig, robot.pose()), abs=THERE
            )
            robot.forget(name, "frame")
        assert (parent_of("shelf"), parent_of("column")) == ("dh_base", None)
    for name in ("p0", "p1", "p2"):
        robot.forget(name)


def test_a_stop_while_planning_wins(stack, robot):
    turns = np.linspace(0.01, 100, 60_000)
    spiral = np.column_stack([0.1 * np.sin(turns), 0.1 * np.sin(1.3 * turns), 0 * turns + 0.62])
    goal = action.Move.Goal(segment=msg.Segment(kind="spline", positions=spiral.ravel().tolist()))
    handle = stack.ros.send_goal(action.Move, "motion/move", goal)
    robot.stop()
    result = result_of(handle.get_result_async()).result
    assert (result.refused, result.message) == (True, "stopped while being planned")
    assert robot.plan([Spline(spiral[:3000:30])]).duration > 0
    assert stack.position == pytest.approx(MIDDLE, abs=THERE)


def test_the_command_line_teaches_and_moves(stack, robot):
    assert stack.festo("speed", "90%").stdout == "90%\n"
    assert robot.motion_status().speed == 0.9
    stack.festo("teach", "pose", "origin")
    stack.festo("move", "--line", "--relative", "--to", 0, "30mm", 0, "--tool-speed", "100mm/s")
    robot.teach("along")
    robot.move_to([-0.03, 0, 0.62])
    robot.teach("aside")
    stack.festo("teach", "frame", "table", "origin", "along", "aside")
    robot.move_to([0.02, 0.01, 0], frame="table")
    assert tool(stack) == pytest.approx([-0.01, 0.02, 0.62], abs=THERE)
    assert robot.pose(frame="table")[:3, 3] == pytest.approx([0.02, 0.01, 0], abs=THERE)
    robot.move_to("origin")
    assert stack.position == pytest.approx(MIDDLE, abs=THERE)
    robot.forget("aside")
    assert list(robot.taught().poses) == ["origin", "along"]


def test_an_output_must_exist_succeed_and_be_confirmed(stack, robot):
    program = "version: 1\nsteps:\n- set: {valve: on}\n- line: [0, 0, 0.61]\n"
    with pytest.raises(ProgramError, match=r"line 3: .*valve/set, which nothing offers"):
        robot.run_program(program)
    answers = [SetBool.Response(success=True), SetBool.Response(message="no air")]
    stack.ros.node.create_service(SetBool, "valve/set", lambda *_: answers[-1])
    wait_for_outputs(robot, program)
    with pytest.raises(MotionFailed, match="line 3: valve/set failed: no air"):
        robot.run_program(program)
    answers.pop()
    with pytest.raises(MotionFailed, match="valve/open did not confirm"):
        robot.run_program(program)
    assert stack.position == pytest.approx(MIDDLE, abs=THERE)
    stack.ros.publisher(Bool, "valve/open", LATCHED).publish(Bool(data=True))
    robot.run_program(program)
    assert tool(stack)[2] == pytest.approx(0.61, abs=THERE)


SLOW_MOVE = "robot.move_line([0, 0.2, 0.62], tool_speed=0.01, wait=False)"


def test_ctrl_c_stops_a_move_that_nobody_waits_for_even_if_the_script_goes_on(stack, robot):
    script = f"""
import contextlib, time
from festo_driver.client import Robot
robot = Robot(timeout=60)
with contextlib.suppress(KeyboardInterrupt):
    {SLOW_MOVE}
    print(flush=True)
    time.sleep(99)
time.sleep(99)
"""
    with running(sys.executable, "-c", script) as process:
        process.stdout.readline()
        wait_for(lambda: moving(stack), "motion")
        process.send_signal(signal.SIGINT)
        stack.wait_for_rest()
        assert process.poll() is None
    assert tool(stack)[1] < 0.1


def test_interrupting_a_notebook_stops_a_move_from_an_earlier_cell(stack, robot, tmp_path):
    manager = pytest.importorskip("jupyter_client").KernelManager(
        transport="ipc", ip=str(tmp_path / "kernel"), connection_file=str(tmp_path / "kernel.json")
    )
    manager.start_kernel(env={**os.environ, "IPYTHONDIR": str(tmp_path)})
    notebook = manager.blocking_client()

    def cell(code):
        return notebook.execute_interactive(code, timeout=PATIENCE)["content"]["status"]

    try:
        notebook.start_channels()
        notebook.wait_for_ready(PATIENCE)
        assert cell("from festo_driver.client import Robot\nrobot = Robot(timeout=60)") == "ok"
        assert cell(SLOW_MOVE) == "ok"
        notebook.execute("import time; print(flush=True); time.sleep(99)")
        wait_for(lambda: notebook.get_iopub_msg(PATIENCE)["msg_type"] == "stream")
        wait_for(lambda: moving(stack), "motion")
        manager.interrupt_kernel()
        stack.wait_for_rest()
        assert tool(stack)[1] < 0.1
        wait_for(lambda: cell("robot.move_line([0, 0, 0.6])") != "aborted")
        assert tool(stack) == pytest.approx([0, 0, 0.6], abs=THERE)
    finally:
        notebook.stop_channels()
        manager.shutdown_kernel(now=True)


def test_a_users_node_moves_from_its_callback_and_ctrl_c_stops_it(stack, robot):
    with running(sys.executable, EXAMPLES / "own_node.py") as node:
        points = stack.ros.publisher(Point, "goto", LATCHED)
        points.publish(Point(z=0.61))
        assert "arrived" in node.stdout.readline()
        points.publish(Point(y=0.58, z=0.61))
        wait_for(lambda: tool(stack)[1] > 0.002, "motion")
        node.send_signal(signal.SIGINT)
        output = node.communicate(timeout=PATIENCE)[0]
    assert node.returncode == 0 and "Traceback" not in output, output
    assert stack.source == "hold"
    assert tool(stack)[1] < 0.57


def test_the_line_example(stack, robot):
    subprocess.run([sys.executable, EXAMPLES / "line.py"], check=True)
    assert tool(stack) == pytest.approx([0.1, 0, 0.6], abs=THERE)


def test_the_contour_example_goes_round_its_slot(stack, robot):
    stack.sim.start_trace()
    assert stack.festo("run", EXAMPLES / "contour.yaml").stdout == "done\n"
    places = GANTRY.forward(stack.trace()[1])[:, :3, 3]
    assert places[:, 0].min() < -0.05 and places[:, 0].max() > 0.05
    assert places[-1] == pytest.approx([0.04, 0, 0.57], abs=THERE)


def test_the_pallet_example_opens_the_gripper_in_each_slot(stack, robot):
    with running(sys.executable, EXAMPLES / "gripper.py") as gripper:
        wait_for_outputs(robot, "version: 1\nsteps: [set: {gripper: off}]")
        stack.sim.start_trace()
        robot.run_program(EXAMPLES / "pick_and_place.yaml")
        gripper.send_signal(signal.SIGINT)
        said = re.findall(r"(?m)^(?:opened|closed)$", gripper.communicate()[0])
    # The first request is repeated until the new gripper has discovered where to answer.
    assert said[said.index("closed") - 1 :] == ["opened", *["closed", "opened"] * 4]
    places = GANTRY.forward(stack.trace()[1])[:, :3, 3]
    for slot in ([x, y, 0.55] for x in (0, 0.08) for y in (-0.03, 0.03)):
        assert abs(places - slot).max(axis=1).min() < THERE


def test_a_dead_motion_node_stops_the_robot_and_its_client_is_told(stack, robot):
    robot.set_speed(0.5)
    motion = robot.move_line([0, 0.2, 0.62], tool_speed=0.02, wait=False)
    wait_for(lambda: moving(stack), "motion")
    os.kill(stack.pid_of("processes.motion"), signal.SIGKILL)
    with pytest.raises(MotionFailed, match="motion node"):
        motion.wait()
    assert stack.source == "hold"
    assert robot.motion_status().speed == 0.5
