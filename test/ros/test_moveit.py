"""MoveIt's configuration against the model, and our IK and FK behind MoveIt's service types."""

import itertools
from xml.etree import ElementTree

import moveit_types
import numpy as np
import pytest

from festo_driver.config import JOINT_NAMES
from festo_driver.conversions import matrix_of
from festo_driver.launching import moveit
from festo_driver.model import gantry_of
from live import LiveStack
from rig import LOWER, MIDDLE, PLANNING, SHIPPED, UPPER, make_config

TILTED = [0.3, 0.8, 0.2, 0.5, -0.7, 1.0]
WORKSPACE = {
    "floor": 0.3,
    "keep_out": {"bench": {"lower": [0.2, -0.6, 0.0], "upper": [0.6, -0.2, 0.5]}},
}


def test_limits_and_poses_follow_the_configuration():
    changes = {"range": (0.1, 0.5), "planning": {"velocity": 0.2}, "homing": {"park": 0.12}}
    model = moveit.model_parameters(make_config({"joints": {"joint_y": changes}}))
    limits = model["robot_description_planning"]
    assert limits["joint_limits"]["joint_y"]["max_velocity"] == 0.2
    assert limits["joint_limits"]["joint_rotx"]["max_acceleration"] == PLANNING["acceleration"][5]
    assert limits["cartesian_limits"]["max_trans_vel"] == 0.2
    assert limits["cartesian_limits"]["max_trans_dec"] < 0
    srdf = ElementTree.fromstring(model["robot_description_semantic"])
    poses = {p.get("name"): [float(j.get("value")) for j in p] for p in srdf.iter("group_state")}
    assert (poses["home"][1], poses["middle"][1]) == pytest.approx((0.12, 0.3))
    assert all(((pose > LOWER) & (pose < UPPER)).all() for pose in poses.values())


def test_the_srdf_names_the_links_of_the_urdf_with_their_prefix():
    model = moveit.model_parameters(make_config({"frame_prefix": "left_"}))
    urdf = ElementTree.fromstring(model["robot_description"])
    srdf = ElementTree.fromstring(model["robot_description_semantic"])
    assert srdf.get("name") == urdf.get("name")
    assert set(srdf.find("group/chain").attrib.values()) == {"left_base_link", "left_tool0"}
    solid = [link.get("name") for link in urdf.iter("link") if link.find("collision") is not None]
    disabled = [(pair.get("link1"), pair.get("link2")) for pair in srdf.iter("disable_collisions")]
    assert disabled == list(itertools.combinations(solid, 2))


def test_servo_can_brake_within_its_margins():
    servo = moveit.servo_parameters()["moveit_servo"]
    speed = np.repeat([servo["scale"]["linear"], servo["scale"]["rotational"]], 3)
    braking_time = speed / PLANNING["acceleration"] + PLANNING["acceleration"] / PLANNING["jerk"]
    assert (speed * braking_time / 2 < servo["joint_limit_margins"]).all()


def test_moveit_refuses_a_wrong_start_before_the_controller_would():
    execution = moveit.move_group_parameters(SHIPPED)["trajectory_execution"]
    for joint in SHIPPED.axes:
        allowed = execution["allowed_start_tolerance_joints"][joint.name]
        assert joint.tolerance.goal < allowed < joint.tolerance.start


@pytest.fixture(scope="module")
def shared_stack():
    with LiveStack({"workspace": WORKSPACE}, env=moveit_types.environment()) as stack:
        yield stack


def state_of(positions, names=JOINT_NAMES):
    from moveit_msgs.msg import RobotState

    state = RobotState()
    state.joint_state.name, state.joint_state.position = names, positions
    return state


def forward(stack, state, links=("tool0",)):
    from moveit_msgs.srv import GetPositionFK

    fields = {"robot_state": state, "fk_link_names": list(links)}
    return stack.ros.call(GetPositionFK, "kinematics/compute_fk", **fields)


def inverse(stack, pose, seed, **options):
    from moveit_msgs.msg import PositionIKRequest
    from moveit_msgs.srv import GetPositionIK

    query = PositionIKRequest(
        group_name=moveit.GROUP, pose_stamped=pose, robot_state=seed, **options
    )
    return stack.ros.call(GetPositionIK, "kinematics/compute_ik", ik_request=query)


@pytest.mark.parametrize("joints", [TILTED, [0.3, 0.8, 0.2, 0.5, 0.0, 1.0]], ids=["tilted", "down"])
def test_compute_ik_undoes_compute_fk(shared_stack, joints):
    (pose,) = forward(shared_stack, state_of(joints[::-1], JOINT_NAMES[::-1])).pose_stamped
    assert matrix_of(pose.pose) == pytest.approx(gantry_of(SHIPPED).forward(joints))
    answer = inverse(shared_stack, pose, state_of(joints))
    assert answer.error_code.val == answer.error_code.SUCCESS
    assert answer.solution.joint_state.position == pytest.approx(joints)


@pytest.mark.parametrize(
    ("joints", "obstacle"),
    [([0.3, 0.8, 0.75, 0, 0, 0], "floor"), ([0.95, 0.95, 0.55, 0, 0, 0], "bench"), (TILTED, "")],
)
def test_compute_ik_avoids_the_floor_and_the_boxes_when_asked_to(shared_stack, joints, obstacle):
    state = state_of(list(map(float, joints)))
    (pose,) = forward(shared_stack, state).pose_stamped
    error = inverse(shared_stack, pose, state, avoid_collisions=True).error_code
    assert error.val == (error.NO_IK_SOLUTION if obstacle else error.SUCCESS)
    assert obstacle in error.message
    assert inverse(shared_stack, pose, state).error_code.val == error.SUCCESS


def test_an_omitted_joint_is_where_the_robot_has_it(shared_stack):
    (pose,) = forward(shared_stack, state_of([0.9], ["joint_x"])).pose_stamped
    expected = gantry_of(SHIPPED).forward([0.9, *MIDDLE[1:]])
    assert matrix_of(pose.pose) == pytest.approx(expected, abs=1e-4)


def test_bad_requests_get_moveits_error_codes(shared_stack):
    stack, state = shared_stack, state_of(TILTED)
    answer = forward(stack, state)
    codes, (pose,) = answer.error_code, answer.pose_stamped
    assert forward(stack, state, ["elbow"]).error_code.val == codes.INVALID_LINK_NAME
    for bad in ([0.1], [np.nan] * 6):
        assert forward(stack, state_of(bad)).error_code.val == codes.INVALID_ROBOT_STATE
    pose.pose.position.z = 5.0
    error = inverse(stack, pose, state).error_code
    assert (error.val, "joint_z" in error.message) == (codes.NO_IK_SOLUTION, True)
    pose.pose.position.z = np.nan
    assert inverse(stack, pose, state).error_code.val == codes.INVALID_GOAL_CONSTRAINTS
    pose.header.frame_id = "map"
    assert inverse(stack, pose, state).error_code.val == codes.FRAME_TRANSFORM_FAILURE
