"""Requests to a real move_group."""

from moveit_msgs import msg
from moveit_msgs.action import MoveGroup, MoveGroupSequence
from shape_msgs.msg import SolidPrimitive

from festo_driver.config import JOINT_NAMES
from festo_driver.launching.moveit import GROUP
from festo_driver.messages.conversions import pose_message

SUCCESS = msg.MoveItErrorCodes.SUCCESS


def joint_goal(joints):
    return msg.Constraints(
        joint_constraints=[
            msg.JointConstraint(
                joint_name=name, position=q, tolerance_above=1e-6, tolerance_below=1e-6, weight=1.0
            )
            for name, q in zip(JOINT_NAMES, map(float, joints), strict=True)
        ]
    )


def place_goal(pose, name=""):
    """With no shape, as CIRC's via point must be: the whole arc would have to stay inside it."""
    place = msg.PositionConstraint(link_name="tool0", weight=1.0)
    place.header.frame_id = "base_link"
    place.constraint_region.primitive_poses = [pose_message(pose)]
    return msg.Constraints(name=name, position_constraints=[place])


def pose_goal(pose):
    goal = place_goal(pose)
    ball = SolidPrimitive(type=SolidPrimitive.SPHERE, dimensions=[1e-4])
    goal.position_constraints[0].constraint_region.primitives = [ball]
    turn = msg.OrientationConstraint(
        header=goal.position_constraints[0].header,
        link_name="tool0",
        orientation=pose_message(pose).orientation,
        parameterization=msg.OrientationConstraint.ROTATION_VECTOR,
        weight=1.0,
    )
    for axis in "xyz":
        setattr(turn, f"absolute_{axis}_axis_tolerance", 1e-3)
    goal.orientation_constraints = [turn]
    return goal


def request(goal, scaling, pilz="", **fields):
    """For OMPL, or for that planner of Pilz."""
    made = msg.MotionPlanRequest(
        group_name=GROUP,
        pipeline_id="pilz_industrial_motion_planner" if pilz else "ompl",
        planner_id=pilz,
        goal_constraints=[goal],
        allowed_planning_time=20.0,
        max_velocity_scaling_factor=scaling,
        max_acceleration_scaling_factor=scaling,
        **fields,
    )
    made.start_state.is_diff = True
    return made


def _options():
    options = msg.PlanningOptions()
    options.planning_scene_diff.is_diff = options.planning_scene_diff.robot_state.is_diff = True
    return options


def send(stack, wanted):
    goal = MoveGroup.Goal(request=wanted, planning_options=_options())
    return stack.ros.send_goal(MoveGroup, "move_action", goal)


def send_sequence(stack, requests, blend):
    goal = MoveGroupSequence.Goal(planning_options=_options())
    goal.request.items = [msg.MotionSequenceItem(req=each, blend_radius=blend) for each in requests]
    goal.request.items[-1].blend_radius = 0.0
    return stack.ros.send_goal(MoveGroupSequence, "sequence_move_group", goal)
