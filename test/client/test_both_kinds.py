"""One suite for `Robot()` over real DDS and for `Robot.simulated()`, so that they stay alike.

Motion is judged by the simulator's true state.
"""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from festo_driver.cell.model import gantry_of, keep_out_of
from festo_driver.client import (
    Arc,
    Line,
    MotionFailed,
    PointToPoint,
    ProgramError,
    Refused,
    Robot,
    Spline,
)
from festo_kinematics import JOINT_NAMES, pose_from_xyz_rpy
from support.live import PATIENCE, LiveStack
from support.rig import make_config

MIDDLE = np.array([0.59, 0.59, 0.4, 0.0, 0.0, 0.0])  # the tool is at (0, 0, 0.62)
CONFIG = {
    "workspace": {
        "floor": 0.4,
        "keep_out": {"vice": {"lower": [0.3, -0.1, 0], "upper": [0.5, 0.1, 0.7]}},
    }
}
GANTRY = gantry_of(make_config())
# The least that passes the simulator's judgement as the same place.
THERE = 1e-4
STEPS = """\
version: 1
steps:
  - line: [10mm, 0, 0.62]
  - line: [10mm, 10mm, 0.62]
  - wait: 100
  - line: [0, 0, 0.62]
"""


class Truth:
    def __init__(self, robot, simulator):
        self.robot, self.sim = robot, simulator

    def _of(self, key):
        return np.array([joint[key] for joint in self.sim.state().values()])

    position = property(lambda self: self._of("position"))
    velocity = property(lambda self: self._of("velocity"))
    powered = property(lambda self: self._of("powered"))
    tool = property(lambda self: GANTRY.forward(self.position)[:3, 3])

    def wait_for(self, condition):
        end = self.robot.time() + PATIENCE
        while not condition():
            assert self.robot.time() < end, "timed out"
            self.robot.sleep(0.02)

    def comes_to_rest(self):
        self.wait_for(lambda: abs(self.velocity).max() < 1e-3)


@pytest.fixture(scope="module", params=["simulated", "over ROS"])
def kind(request):
    if request.param == "simulated":
        with Robot.simulated(make_config(CONFIG)) as robot:
            yield SimpleNamespace(robot=robot, sim=robot.simulator, stop=robot.stop)
            assert robot.simulator.hard_stop_hits == []
    else:
        with LiveStack(CONFIG) as stack:
            yield stack


@pytest.fixture
def robot(kind):
    kind.sim.clear()
    kind.stop()
    kind.robot.ready()
    kind.robot.resume()
    kind.robot.set_speed(1.0)
    kind.robot.move_joints(MIDDLE)
    return kind.robot


@pytest.fixture
def truth(kind, robot):
    return Truth(robot, kind.sim)


def test_the_state_is_that_of_the_robot(robot, truth):
    status, before = robot.status(), robot.time()
    assert (status.state, status.ready, status.simulated) == ("enabled", True, True)
    assert [(axis.name, axis.homed) for axis in status.axes] == [(n, True) for n in JOINT_NAMES]
    joints = robot.joints()
    assert joints.positions == pytest.approx(truth.position, abs=THERE)
    assert joints.time == pytest.approx(before, abs=2.0)
    assert robot.pose()[:3, 3] == pytest.approx(truth.tool, abs=THERE)
    assert robot.pose_at(robot.time()) == pytest.approx(robot.pose(), abs=THERE)
    assert robot.forward(MIDDLE) == pytest.approx(GANTRY.forward(MIDDLE))
    tilted = [0.5, 0.6, 0.3, 0.2, 0.4, -0.3]
    assert robot.inverse(GANTRY.forward(tilted))[0] == pytest.approx(tilted)


def test_a_robot_that_is_off_refuses_and_says_what_to_do(robot, truth):
    robot.disable()
    assert not truth.powered.any()
    with pytest.raises(Refused, match="disabled; run `festo ready`"):
        robot.move_to([0, 0, 0.6])
    truth.wait_for(lambda: "festo ready" in robot.status().last_refusal)


def test_a_path_arrives_and_reports_its_plan(robot, truth):
    path = [
        PointToPoint([0.01, 0, 0.62]),
        Line([0.02, 0, 0.62], blend=0.002),
        Arc([0.03, 0.01, 0.62], [0.02, 0.02, 0.62]),
        Spline([[0.01, 0.025, 0.62], [0, 0.02, 0.61]]),
    ]
    plan = robot.plan(path, tool_speed=0.05, may_slow=True)
    assert truth.position == pytest.approx(MIDDLE, abs=THERE)
    motion = robot.follow_path(path, tool_speed=0.05, may_slow=True)
    assert truth.tool == pytest.approx([0, 0.02, 0.61], abs=THERE)
    assert (motion.done, motion.progress, motion.limiting) == (True, 1.0, None)
    assert motion.plan.duration == pytest.approx(plan.duration)
    assert "tool speed" in {stretch.limit.replace("_", " ") for stretch in plan.limiting}


def test_a_speed_profile_and_a_trapezoid_reach_the_robot(robot, truth):
    line = robot.move_line([0.06, 0, 0], relative=True, tool_speed=lambda gone: 0.04 + gone)
    assert 0 < line.plan.duration - np.log(0.1 / 0.04) < 0.15  # the rest is for the two ramps
    assert truth.tool == pytest.approx([0.06, 0, 0.62], abs=THERE)
    triangle = robot.move_joints([0.02, 0, 0, 0, 0, 0], relative=True, trapezoid=True)
    assert triangle.plan.duration == pytest.approx(2 * np.sqrt(0.02 / 2.0), abs=0.003)


def test_a_trajectory_and_a_profile_move_arrive(robot, truth):
    target = MIDDLE + 0.01
    start = robot.time() + 0.5
    robot.follow_trajectory([0.3, 0.6], [MIDDLE + 0.004, target], start_time=start)
    assert robot.time() > start + 0.5
    assert truth.position == pytest.approx(target, abs=THERE * 10)
    robot.profile_move({"joint_z": -0.01}, relative=True)
    assert truth.position[2] == pytest.approx(MIDDLE[2], abs=2 * THERE)


def test_what_cannot_be_done_is_refused_with_the_same_reason(robot, truth):
    beyond = GANTRY.inverse(
        GANTRY.forward(MIDDLE) + np.outer([0.4, 0, 0, 0], [0, 0, 0, 1]), MIDDLE
    )[0]
    for attempt, reason in (
        # First: its reason comes from the status, where an earlier one may still be on its way.
        (lambda: robot.follow_trajectory([3.0], [beyond]), "vice"),
        (lambda: robot.move_line([0.58, 0, 0.62]), r"would enter 'vice' with the tool at \(250"),
        (lambda: robot.move_joints(beyond), "vice"),
        (lambda: robot.move_to([0, 0, 0.42]), "floor"),
        (
            lambda: robot.follow_path([Line([0, 0.1, 0.6]), Line([0, 0.7, 0.6])]),
            "segment 2: joint_y",
        ),
        (lambda: robot.follow_path([[0, 0, 0.6]]), "is no PointToPoint"),
        (lambda: robot.follow_path([PointToPoint()]), "either a target or joints"),
        (lambda: robot.move_to("nowhere"), "no taught pose"),
        (lambda: robot.move_to(2 * np.eye(4)), "last row"),
        (lambda: robot.move_line([0, math.nan, 0.6]), "NaN|finite"),
        (lambda: robot.move_line([0, 0.6]), "x, y, z"),
        (lambda: robot.move_line([0, 0, 0.6], tool_speed=0), "above zero"),
        (lambda: robot.move_line([0, 0, 0.6], tool_speed=50), "mm/s"),
        (lambda: robot.move_joints([0.5, 0.5]), "6|six"),
        (lambda: robot.set_speed(50), "0.01 to 1"),
        (lambda: robot.step(), "cannot step: no program is running"),
        (lambda: robot.follow_trajectory([], []), "no points"),
        (lambda: robot.follow_trajectory([1], [[math.nan] * 6]), "point 0 has nan"),
        (lambda: robot.follow_trajectory([math.nan], [MIDDLE]), "times must be finite"),
        (lambda: robot.follow_trajectory([1], [MIDDLE[:3]]), "six values"),
        (lambda: robot.jog({"joint_x": 20}), "mm/s"),
        (lambda: robot.twist([20, 0, 0]), "mm/s"),
        (lambda: robot.twist([0, 0]), "three finite numbers"),
        (lambda: robot.guarded_move([0, 0, -1], 0.01), "positive force or torque"),
        (lambda: robot.forward([1, 2]), "6"),
        (lambda: robot.inverse(np.eye(3)), "not a 4 x 4 pose"),
        (lambda: robot.inverse(pose_from_xyz_rpy([5, 0, 0], [0, 0, 0])), "joint_"),
        (lambda: robot.pose_at(0), "stamp is zero"),
        (lambda: robot.pose_at("now"), "a stamp is"),
        (lambda: robot.sleep(-1), "cannot sleep"),
        (lambda: robot.forget("nothing"), "nothing"),
        (lambda: robot.home(["elbow"]), "unknown joint 'elbow'"),
    ):
        with pytest.raises(Refused, match=reason):
            attempt()
    assert truth.position == pytest.approx(MIDDLE, abs=THERE)


def test_a_route_goes_round_the_box(robot, truth):
    beyond = [0.58, 0.0, 0.62]
    with pytest.raises(Refused, match=r"would enter 'vice'.*route=True.*--route"):
        robot.move_to(beyond)
    route = robot.plan_route(beyond)
    assert route.points[-1] == pytest.approx(beyond) and route.length > 0.58
    truth.sim.start_trace()
    robot.move_to(beyond, route=True)
    assert truth.tool == pytest.approx(beyond, abs=THERE)
    robot.move_joints(MIDDLE, route=True)
    positions = np.array(truth.sim.take_trace())[::10, 1:]
    truth.sim.stop_trace()
    # Less than the clearance, for the stalls of the machine.
    assert min(keep_out_of(make_config(CONFIG), GANTRY).clearance(q)[0] for q in positions) > 0.005


def test_a_route_that_cannot_be_had_is_refused(robot, truth):
    for attempt, reason in (
        (lambda: robot.move_to([0.4, 0, 0.62], route=True), "inside 'vice'"),
        (lambda: robot.move_to([0, 0.1, 0.62], route=True, clearance=20), "2 to 500 mm"),
        (lambda: robot.move_to([0, 0.1, 0.62], clearance=0.02), "add `route=True`"),
        (lambda: robot.move_joints(MIDDLE, route=True, trapezoid=True), "trapezoid"),
        (lambda: robot.plan_route(Line([0, 0.1, 0.62])), "only a move"),
    ):
        with pytest.raises(Refused, match=reason):
            attempt()
    assert truth.position == pytest.approx(MIDDLE, abs=THERE)


def test_override_pause_and_resume_stay_on_the_path(robot, truth):
    robot.set_speed(0.1)
    motion = robot.move_line([0.1, 0.05, 0.62], tool_speed=0.1, wait=False)
    truth.wait_for(lambda: motion.progress > 0.1)
    truth.wait_for(lambda: abs(np.linalg.norm(truth.velocity) - 0.01) < 0.001)
    assert robot.motion_status().busy and not motion.wait(timeout=0.01)
    robot.pause()
    truth.comes_to_rest()
    truth.wait_for(lambda: abs(truth.tool @ [0.5, -1, 0]) < THERE)
    with pytest.raises(Refused, match="busy"):
        robot.move_joints(MIDDLE)
    assert robot.motion_status().paused and not motion.done
    robot.set_speed(1.0)
    robot.resume()
    motion.wait()
    assert truth.tool == pytest.approx([0.1, 0.05, 0.62], abs=THERE)


@pytest.mark.parametrize(
    "start",
    [
        lambda robot: robot.move_line([0, 0.2, 0.62], tool_speed=0.01, wait=False),
        lambda robot: robot.follow_trajectory([20], [MIDDLE - 0.1], wait=False),
    ],
    ids=["planned", "trajectory"],
)
@pytest.mark.parametrize("end", ["cancel", "stop", "door"])
def test_a_motion_that_is_ended_says_why_and_the_next_may_follow(robot, truth, start, end):
    motion = start(robot)
    truth.wait_for(lambda: abs(truth.position - MIDDLE).max() > 5 * THERE)
    action, reason = {
        "cancel": (motion.cancel, "canceled"),
        "stop": (robot.stop, "stopped by request"),
        "door": (lambda: truth.sim.inject("door-open"), "STO|door|enable"),
    }[end]
    action()
    with pytest.raises(MotionFailed, match=reason):
        motion.wait()
    truth.comes_to_rest()
    assert motion.done and motion.progress < 0.9
    truth.sim.clear()
    robot.ready()
    robot.move_joints(MIDDLE)
    assert truth.position == pytest.approx(MIDDLE, abs=THERE)


def test_a_program_is_checked_whole_then_stepped_and_stopped(robot, truth):
    with pytest.raises(ProgramError, match="vice") as error:
        robot.run_program(STEPS + "  - line: [0.4, 0, 0.62]\n")
    assert error.value.line == 7
    assert robot.check_program(STEPS).duration > 100
    run = robot.run_program(STEPS, paused=True, wait=False)
    truth.wait_for(lambda: run.paused)
    assert run.line == 3
    assert truth.tool == pytest.approx([0, 0, 0.62], abs=THERE)
    run.step()
    truth.wait_for(lambda: run.paused and run.line == 4)
    assert truth.tool == pytest.approx([0.01, 0, 0.62], abs=THERE)
    run.resume()
    truth.wait_for(lambda: run.description == "wait 100 s")
    robot.stop()
    with pytest.raises(MotionFailed, match="line 5: stopped by request"):
        run.wait()
    assert truth.tool == pytest.approx([0.01, 0.01, 0.62], abs=THERE)


def test_a_program_does_not_go_on_after_the_robot_was_moved_in_a_pause(robot):
    run = robot.run_program(STEPS, paused=True, wait=False)
    robot.profile_move({"joint_z": -0.002}, relative=True)
    run.resume()
    with pytest.raises(MotionFailed, match="line 3: joint_z was moved by"):
        run.wait()


def test_a_table_is_followed(robot, truth, tmp_path):
    (table := tmp_path / "path.csv").write_text("x_mm,y_mm,z_mm\n0,0,620\n10,5,620\n20,0,615\n")
    assert "3 rows" in robot.follow_csv(table).plan.summary
    assert truth.tool == pytest.approx([0.02, 0, 0.615], abs=THERE)


def test_what_is_taught_serves_moves_poses_and_streams_until_it_is_forgotten(robot, truth):
    for name, place in (("p0", (0, 0)), ("p1", (0, 0.02)), ("p2", (-0.02, 0))):
        robot.move_to([*place, 0.62])
        robot.teach(name)
    with pytest.raises(Refused, match="p2"):
        robot.teach("p2")
    assert "in base_link" in robot.teach_frame("jig", touches=["p0", "p1", "p2"])
    robot.teach_tool("pen", pose_from_xyz_rpy([0, 0, 0.01], [0, 0, 0]))
    jig, taught = pose_from_xyz_rpy((0, 0, 0.62), (0, 0, np.pi / 2)), robot.taught()
    assert (list(taught.poses), list(taught.tools)) == (["p0", "p1", "p2"], ["pen"])
    assert taught.frames["jig"] == pytest.approx(jig, abs=1e-6)
    assert robot.pose_at(robot.time(), "jig") == pytest.approx(jig, abs=1e-6)
    robot.move_to([0.01, 0, 0], frame="jig", tool="pen")
    assert truth.tool == pytest.approx([0, 0.01, 0.63], abs=THERE)
    assert robot.pose("pen", "jig")[:3, 3] == pytest.approx([0.01, 0, 0], abs=THERE)
    robot.twist()
    truth.wait_for(lambda: robot.twist([0.01, 0, 0], frame="jig") or truth.tool[1] > 0.012)
    robot.twist()
    truth.wait_for(lambda: not robot.stream_status().active)
    assert truth.tool[[0, 2]] == pytest.approx([0, 0.63], abs=2 * THERE)
    robot.move_to("p0")
    assert truth.position == pytest.approx(MIDDLE, abs=THERE)
    for name, kind in (*((p, "pose") for p in taught.poses), ("pen", "tool"), ("jig", "frame")):
        robot.forget(name, kind)
    truth.wait_for(lambda: robot.twist(frame="jig") or "'jig'" in robot.stream_status().dropped)


def test_a_stream_is_held_after_a_stop_until_it_sends_zero(robot, truth):
    def stream_until(condition):
        truth.wait_for(lambda: robot.twist([0.02, 0, 0]) or condition())

    robot.twist()
    stream_until(lambda: truth.tool[0] > 0.001)
    robot.stop()
    stream_until(lambda: "send zero" in robot.stream_status().dropped)
    truth.comes_to_rest()
    held = truth.tool[0]
    robot.twist()
    stream_until(lambda: truth.tool[0] > held + 0.001)
    truth.wait_for(lambda: not robot.stream_status().active)  # it brakes when commands stop
    truth.comes_to_rest()


def test_a_timed_jog_runs_and_ends(robot, truth):
    robot.jog({"joint_y": 0.02}, seconds=0.5)
    assert 0.002 < truth.position[1] - MIDDLE[1] < 0.04
    assert robot.status().active_source == "hold"
    with pytest.raises(Refused, match="unknown joint 'elbow'"):
        robot.jog({"elbow": 0.02}, seconds=0.1)
