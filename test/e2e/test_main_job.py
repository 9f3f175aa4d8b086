"""From a cold start to a finished goal, as a user's node and the command line see it."""

import json
import re

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from festo_gantry.srv import ForwardKinematics, InverseKinematics, Jacobian
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from festo_driver.cell.model import gantry_of
from festo_driver.client import MotionFailed, Refused
from festo_driver.config import JOINT_NAMES
from festo_driver.messages.conversions import LATCHED, matrix_of, seconds_of
from support.live import LIVE, LiveStack, festo, own_domain, wait_for, write_config
from support.rig import MIDDLE, SHIPPED, per_axis

TILTED = [0.4, 0.6, 0.2, 0.5, -0.4, 1.0]


def test_the_demo_measures_its_errors_and_succeeds(tmp_path):
    # After a pause of the machine, a goal can succeed anywhere within its tolerance.
    goals = zip(JOINT_NAMES, per_axis(0.04, 0.04).tolist(), strict=True)
    joints = {name: {"tolerance": {"goal": goal}} for name, goal in goals}
    config = write_config(tmp_path / "robot.yaml", {"joints": joints})
    with own_domain():
        output = festo("demo", "--config", config).stdout
    rows = re.findall(r"joint_\w+ +[\d.e-]+ (?:mm|deg) +([\d.e-]+) (mm|deg)", output)
    assert [unit for _, unit in rows] == ["mm"] * 3 + ["deg"] * 3
    assert all(float(end) <= 0.05 for end, _ in rows), output


def test_a_cold_robot_stays_off_until_asked_and_moves_only_once_homed():
    with LiveStack(homed=False) as stack:
        start = stack.position
        assert json.loads(stack.festo("status", "--json").stdout)["state"] == "disabled"
        with pytest.raises(Refused, match="is disabled"):
            stack.robot.follow_trajectory([2.0], [MIDDLE])
        assert not stack.powered.any()
        assert (stack.position == start).all()

        stack.festo("enable")
        with pytest.raises(Refused, match="not homed"):
            stack.robot.follow_trajectory([2.0], [MIDDLE])
        homing = stack.robot.home(wait=False)
        wait_for(lambda: stack.velocity[2] < -0.01, "Z to rise")
        homing.cancel()
        with pytest.raises(MotionFailed, match="canceled"):
            homing.wait()
        assert not stack.robot.status().ready

        stack.festo("ready")
        parked = [joint.homing.park for joint in SHIPPED.axes]
        stack.arrives(parked, per_axis(0.1, 0.05))
        stack.festo("move", "--joints", "250mm", 0.1, 0.05, "-30deg", -0.5, 0)
        wanted = [0.25, 0.1, 0.05, -np.pi / 6, -0.5, 0]
        stack.arrives(wanted, per_axis(0.01, 0.01))


def test_joint_states_come_every_cycle_with_the_true_position(stack):
    with stack.ros.listening(JointState, "joint_states") as messages:
        wait_for(lambda: len(messages) > 50)
    steps = np.diff([seconds_of(message.header.stamp) for message in messages])
    assert np.median(steps) == pytest.approx(LIVE["cycle"]["period"], rel=0.05)
    assert tuple(messages[-1].name) == JOINT_NAMES
    assert (abs(stack.position - messages[-1].position) < per_axis(0.01, 0.01)).all()
    assert list(messages[-1].velocity) == [0.0] * 6


def test_diagnostics_cover_the_robot_each_axis_and_the_cycle(stack):
    with stack.ros.listening(DiagnosticArray, "/diagnostics") as messages:
        wait_for(lambda: messages and len(messages[-1].status) == 8)
    entries = {entry.name.split(": ")[1]: entry for entry in messages[-1].status}
    assert list(entries) == ["robot", *JOINT_NAMES, "cycle"]
    assert entries["robot"].message == "ready"
    assert {"cycles", "late_cycles", "lost_frames"} <= {v.key for v in entries["cycle"].values}


def test_tf_puts_the_tool_where_the_true_joints_do(stack):
    stack.robot.follow_trajectory([2.0], [TILTED])
    stack.wait_for_tf(gantry_of(SHIPPED).forward(stack.position))
    with stack.ros.listening(String, "robot_description", LATCHED) as descriptions:
        wait_for(lambda: descriptions)
    assert 'name="joint_rotx"' in descriptions[0].data


def test_the_kinematics_services_agree_with_the_library(stack):
    gantry = gantry_of(SHIPPED)
    pose = stack.ros.call(ForwardKinematics, "kinematics/forward", positions=TILTED).pose
    assert matrix_of(pose.pose) == pytest.approx(gantry.forward(TILTED))
    inverse = stack.ros.call(InverseKinematics, "kinematics/inverse", pose=pose, seed=TILTED)
    assert list(inverse.solutions[0].positions) == pytest.approx(TILTED)
    for frame, axes in (("", "base"), ("tool0", "tool")):
        answer = stack.ros.call(
            Jacobian, "kinematics/jacobian", positions=TILTED, expressed_in=frame
        )
        assert answer.jacobian.reshape(6, 6) == pytest.approx(gantry.jacobian(TILTED, axes))


def test_the_kinematics_services_give_the_reason_for_a_failure(stack):
    call = stack.ros.call
    pose = call(ForwardKinematics, "kinematics/forward", positions=[1.28, *MIDDLE[1:]]).pose
    answer = call(InverseKinematics, "kinematics/inverse", pose=pose)
    assert not answer.success
    assert re.search(r"joint_x.*100(\.0+)? mm", answer.message)
    pose.header.frame_id = "moon"
    assert "unknown frame" in call(InverseKinematics, "kinematics/inverse", pose=pose).message
    assert not call(ForwardKinematics, "kinematics/forward", positions=[0.0]).success
    assert not call(Jacobian, "kinematics/jacobian", positions=[np.nan] * 6).success


def test_profile_moves_and_velocities_work_from_the_command_line(stack):
    stack.festo("profile", "x=0.5", "y=500mm")
    stack.festo("profile", "x=-20mm", "--relative", "--speed", 0.5)
    stack.arrives([0.48, 0.5, *stack.position[2:]], 2e-5)
    stack.festo("velocity", "y=50mm/s", "--seconds", 1)
    assert stack.position[1] > 0.505
    assert stack.source == "hold"


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (("profile", "x=2"), "range is 0 mm to 1180 mm"),
        (("profile", "x=250"), "so write 250mm"),
        (("profile", "x=30deg"), "not a length"),
        (("profile", "w=1"), "unknown joint"),
        (("move", "--joints", "nan", 0, 0, 0, 0, 0), "not a length"),
        (("sim", "fault", "gremlins"), "door-open"),
    ],
)
def test_bad_arguments_get_one_line_and_move_nothing(stack, arguments, reason):
    before = stack.position
    done = stack.festo(*arguments, check=False)
    assert done.returncode == 1
    assert reason in done.stderr
    assert len(done.stderr.splitlines()) == 1
    assert stack.position == pytest.approx(before, abs=5e-5)


def test_festo_stop_brakes_another_programs_goal(stack):
    far = stack.position + np.array([0.3, 0, 0, 0, 0, 0])
    motion = stack.robot.follow_trajectory([100.0], [far], wait=False)
    stack.festo("stop")
    with pytest.raises(MotionFailed, match="stopped"):
        motion.wait()
    assert stack.source == "hold"
    assert stack.powered.all()
