"""A real MoveIt plans round the floor and the boxes of robot.yaml. Run this file on a ROS PC."""

# ruff: noqa: E402 (MoveIt is imported only once it is known to be there)
import os

import numpy as np
import pytest

from festo_driver.cell.model import keep_out_of
from support import real
from support.live import result_of, wait_for
from support.rig import LOWER, UPPER, make_config
from support.streaming import GANTRY

real.require("moveit_ros_move_group", "moveit_planners_ompl", "pilz_industrial_motion_planner")

from moveit_msgs.msg import PlanningSceneComponents
from moveit_msgs.srv import GetPlanningScene

from support.move_group import SUCCESS, joint_goal, request, send

GOALS = int(os.environ.get("FESTO_GOALS", "4"))
# A wall across the workspace, which reaches into the gantry's own frame.
WALL = {"lower": [0.1, -1.0, 0.0], "upper": [0.15, 1.0, 0.7]}
CONFIG = {"workspace": {"floor": 0.35, "keep_out": {"wall": WALL}}}
KEEP_OUT = keep_out_of(make_config(CONFIG), GANTRY)


@pytest.fixture(scope="module")
def shared_stack():
    with real.LaunchedStack(CONFIG) as stack:
        stack.launch("moveit.launch.py", "rviz:=false")
        wait_for(lambda: "the planning scene has" in stack.log, "the scene")
        yield stack


def code_of(stack, joints):
    answer = result_of(send(stack, request(joint_goal(joints), 1.0)).get_result_async())
    return answer.result.error_code.val


def test_the_scene_has_the_floor_and_the_boxes(stack):
    wanted = PlanningSceneComponents(components=PlanningSceneComponents.WORLD_OBJECT_NAMES)
    scene = stack.ros.call(GetPlanningScene, "get_planning_scene", components=wanted).scene
    names = {box.id for box in scene.world.collision_objects}
    assert names == {"workspace.floor", "workspace.keep_out.wall"}


def test_moveit_itself_refuses_a_goal_that_only_our_outline_forbids(stack):
    too_low = [0.3, 0.3, 0.64, 0.0, 0.0, 0.0]  # the flange is 30 mm above the floor
    assert code_of(stack, too_low) != SUCCESS
    assert not stack.robot.status().last_refusal


def test_plans_from_one_side_of_a_wall_to_the_other_go_over_it(stack):
    random, codes = np.random.default_rng(0), []
    stack.sim.start_trace()
    while len(codes) < GOALS:
        target = random.uniform(LOWER, UPPER)
        crosses = (target[0] > 0.7) != (stack.position[0] > 0.7)
        if crosses and target[2] > 0.4 and KEEP_OUT.clearance(target)[0] > 0.02:
            codes.append(code_of(stack, target))
    least = min(KEEP_OUT.clearance(joints)[0] for joints in stack.trace()[1][::5])
    print(f"\n{codes.count(SUCCESS)} of {GOALS} planned; {least * 1e3:.1f} mm clear; {set(codes)}")
    assert least > 0 and not stack.robot.status().last_refusal
    assert codes.count(SUCCESS) >= GOALS / 2
