"""MoveIt's configuration against the model, and our IK and FK behind MoveIt's service types."""

import itertools
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from sensor_msgs.msg import JointState

from festo_driver.cell.model import gantry_of
from festo_driver.cell.stack import Stack
from festo_driver.config import JOINT_NAMES
from festo_driver.launching import moveit
from festo_driver.messages.conversions import matrix_of
from support import moveit_types, samples
from support.live import PATIENCE, LiveStack, wait_for
from support.rig import LOWER, MIDDLE, PLANNING, SHIPPED, UPPER, make_config

TILTED = [0.3, 0.8, 0.2, 0.5, -0.7, 1.0]
WORKSPACE = {
    "floor": 0.3,
    "keep_out": {
        "bench": {"lower": [0.2, -0.6, 0.0], "upper": [0.6, -0.2, 0.5]},
        "table": {"lower": [-0.6, -0.6, 0.0], "upper": [-0.4, -0.4, 0.4]},
    },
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


def test_servo_asks_no_more_than_an_uncommissioned_robot_may_do():
    scale = moveit.servo_parameters(SHIPPED)["moveit_servo"]["scale"]
    assert (
        max(scale["linear"], scale["joint"]) < SHIPPED.speed_cap * PLANNING["velocity"].min() < 0.1
    )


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


def test_what_pymoveit2_asked_is_answered(shared_stack):
    from moveit_msgs.srv import GetPositionFK, GetPositionIK

    def answers(kind, name):
        for sample in samples.load("pymoveit2", kind.Request, name):
            asked = {
                key: getattr(sample.message, key)
                for key in kind.Request.get_fields_and_field_types()
            }
            yield shared_stack.ros.call(kind, f"kinematics/{name}", **asked)

    free, in_the_bench = answers(GetPositionIK, "compute_ik")
    reached = gantry_of(SHIPPED).forward(list(free.solution.joint_state.position))
    assert reached[:3, 3] == pytest.approx([0.1, 0.0, 0.7])
    assert "'bench'" in in_the_bench.error_code.message
    ((pose,),) = (answer.pose_stamped for answer in answers(GetPositionFK, "compute_fk"))
    assert matrix_of(pose.pose) == pytest.approx(gantry_of(SHIPPED).forward(TILTED))


def test_the_scene_gets_the_workspace_and_keeps_what_move_group_allowed(shared_stack):
    from moveit_msgs.srv import ApplyPlanningScene, GetPlanningScene

    ((*_, present),) = samples.load("planning_scene", GetPlanningScene.Response)
    node, changes = shared_stack.ros.node, []

    def apply(request, _):
        changes.append(request.scene)
        return ApplyPlanningScene.Response(success=True)

    node.create_service(GetPlanningScene, "get_planning_scene", lambda *_: present)
    node.create_service(ApplyPlanningScene, "apply_planning_scene", apply)
    loader = Stack(shared_stack.config_path, True).optional_process("scene", "nodes.scene.node")
    subprocess.run(loader.argv, env=shared_stack.env, check=True, timeout=PATIENCE)
    table, floor = changes[-1].world.collision_objects[1:]
    assert (table.id, floor.id) == ("workspace.keep_out.table", "workspace.floor")
    assert matrix_of(table.pose)[:3, 3] == pytest.approx([-0.5, -0.5, 0.2])
    assert table.primitives[0].dimensions == pytest.approx([0.2, 0.2, 0.4])
    assert changes[-1].is_diff and changes[-1].robot_state.is_diff

    def pairs(scene):
        names, rows = (
            scene.allowed_collision_matrix.entry_names,
            scene.allowed_collision_matrix.entry_values,
        )
        both = zip(names, rows, strict=True)
        return {(a, b) for a, row in both for b, may in zip(names, row.enabled, strict=True) if may}

    added = pairs(changes[-1]) ^ pairs(present.scene)
    assert added == {("gantry_frame", table.id), (table.id, "gantry_frame")}


def test_servo_gets_joint_states_that_let_it_start_with_the_tool_straight_down(shared_stack):
    topic = moveit.servo_parameters()["moveit_servo"]["joint_topic"]
    with shared_stack.ros.listening(JointState, topic) as states:
        state = wait_for(lambda: states)[0]
    assert state.position == pytest.approx(MIDDLE, abs=1e-4)
    assert state.position[4] != 0 and np.isnan(state.effort).tolist() == [True] * 6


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
