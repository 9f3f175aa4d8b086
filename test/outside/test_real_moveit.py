"""A real MoveIt plans and the simulated robot executes. Run this file on a ROS PC."""

# ruff: noqa: E402 (MoveIt is imported only once it is known to be there)
import os
import subprocess
import sys

import numpy as np
import pytest

from festo_kinematics import pose_from_xyz_rpy
from festo_kinematics.poses import pose_error
from support import ROOT, real, samples
from support.goals import X, distance_from, near
from support.live import PATIENCE, result_of, wait_for
from support.rig import LOWER, MIDDLE, UPPER, per_axis
from support.streaming import GANTRY, tool

real.require("moveit_ros_move_group", "moveit_planners_ompl", "pilz_industrial_motion_planner")

from action_msgs.msg import GoalStatus

from support import move_group
from support.move_group import SUCCESS, joint_goal, place_goal, pose_goal, request

EXAMPLES = ROOT / "examples"
GOALS = int(os.environ.get("FESTO_GOALS", "4"))
AT_GOAL = per_axis(0.1, 0.05)
TILTED = (*MIDDLE[:3], 0.3, 0.6, -0.2)
each_scaling = pytest.mark.parametrize("scaling", [1.0, 0.5, 0.1])


@pytest.fixture(scope="module")
def shared_stack():
    with real.LaunchedStack() as stack:
        stack.launch("moveit.launch.py", "rviz:=false")
        yield stack


def executed(stack, handle):
    """MoveIt's plan, and the true positions on the way to its end."""
    answer = result_of(handle.get_result_async()).result
    positions = stack.trace()[1]
    if sequence := getattr(answer, "response", None):
        code, plans = sequence.error_code.val, sequence.planned_trajectories
    else:
        code, plans = answer.error_code.val, [answer.planned_trajectory]
    assert code == SUCCESS, stack.robot.status().last_refusal
    (plan,) = plans
    assert near(stack.position, plan.joint_trajectory.points[-1].positions, AT_GOAL)
    return plan.joint_trajectory, positions


def run(stack, wanted):
    stack.sim.start_trace()
    return executed(stack, move_group.send(stack, wanted))


@each_scaling
def test_ompl_plans_to_random_joint_values_and_poses_are_executed(stack, scaling):
    random, plans, off = np.random.default_rng(round(10 * scaling)), [], []
    for index in range(GOALS):
        # From a hundredth of the way to a random place, to all of it.
        target = stack.position
        target += (random.uniform(LOWER, UPPER) - target) * 10 ** random.uniform(-2, 0)
        target[4] *= index % 4 < 2  # half of them with the tool straight down
        pose = GANTRY.forward(target)
        plan, positions = run(
            stack, request(pose_goal(pose) if index % 2 else joint_goal(target), scaling)
        )
        assert near(pose_error(pose, tool(stack)), 0, per_axis(0.25, 0.15))
        off.append(distance_from(real.polyline(plan), positions))
        plans.append(samples.Sample(f"scaling {scaling}", 0.0, plan))
    print(f"\nOMPL at {scaling}: {GOALS} goals, at most {max(off):.2f} of the path tolerance off")
    assert max(off) < 1.0
    samples.save(f"ompl_{scaling}", samples.hardest(plans, 6))


def under_way(stack):
    stack.robot.move_joints(MIDDLE)
    handle = move_group.send(stack, request(joint_goal(MIDDLE + 0.6 * X), 0.2))
    wait_for(lambda: stack.velocity[0] > 0.05, "motion")
    return handle


def test_a_cancel_stops_the_robot_and_the_next_plan_runs(stack):
    handle = under_way(stack)
    handle.cancel_goal_async()
    answer = result_of(handle.get_result_async())
    stack.wait_for_rest()
    error = answer.result.error_code
    assert (answer.status, error.val) == (GoalStatus.STATUS_CANCELED, error.PREEMPTED)
    assert stack.position[0] < MIDDLE[0] + 0.4
    run(stack, request(joint_goal(MIDDLE), 1.0))


def test_an_opened_door_fails_the_goal_and_the_next_plan_runs(stack):
    handle = under_way(stack)
    stack.sim.inject("door-open")
    error = result_of(handle.get_result_async()).result.error_code
    assert error.val == error.CONTROL_FAILED
    wait_for(lambda: not stack.velocity.any(), "standstill")
    stack.sim.clear()
    stack.robot.ready()
    run(stack, request(joint_goal(MIDDLE), 1.0))


@each_scaling
@pytest.mark.parametrize("start", [MIDDLE, TILTED], ids=["down", "tilted"])
def test_pilz_keeps_its_lines_and_circles(stack, start, scaling):
    stack.robot.move_joints(start)
    origin = GANTRY.forward(start)

    def at(x, y, z=0.0):
        return pose_from_xyz_rpy((x, y, z), (0, 0, 0)) @ origin

    def places(positions):
        return GANTRY.forward(positions)[:, :3, 3] - origin[:3, 3]

    plans, end = {}, np.array([0.2, 0.1, 0.05])
    plans["LIN"], positions = run(stack, request(pose_goal(at(*end)), scaling, "LIN"))
    off_line = np.linalg.norm(np.cross(places(positions), end), axis=1).max() / np.linalg.norm(end)
    plans["PTP"], _ = run(stack, request(joint_goal(start), scaling, "PTP"))
    via = place_goal(at(0.15, 0.15), "interim")
    arc = request(pose_goal(at(0.3, 0)), scaling, "CIRC", path_constraints=via)
    plans["CIRC"], positions = run(stack, arc)
    off_circle = abs(np.linalg.norm(places(positions) - (0.15, 0, 0), axis=1) - 0.15).max()
    sides = [request(pose_goal(at(*xy)), scaling, "LIN") for xy in ((0.3, 0.2), (0, 0.2), (0, 0))]
    stack.sim.start_trace()
    plans["blend"], positions = executed(stack, move_group.send_sequence(stack, sides, 0.05))
    assert 0.003 < np.linalg.norm(places(positions) - (0.3, 0.2, 0), axis=1).min() < 0.05
    print(f"\nPilz at {scaling}: LIN {off_line * 1e3:.3f} mm, CIRC {off_circle * 1e3:.3f} mm off")
    assert off_line < 5e-4 and off_circle < 1e-3
    if start == TILTED:
        samples.save(f"pilz_{scaling}", [samples.Sample(n, 0.0, plan) for n, plan in plans.items()])


def test_the_pymoveit2_example(stack):
    pytest.importorskip("pymoveit2")
    example = [sys.executable, EXAMPLES / "moveit_goal.py"]
    subprocess.run(example, check=True, env=stack.env, timeout=PATIENCE)
    assert tool(stack)[:3, 3] == pytest.approx([0.1, 0, 0.6], abs=1.2e-3)  # it asks for 1 mm
    assert tool(stack)[2, 2] == pytest.approx(-1, abs=1e-5)
