"""The controller manager and the forward controllers, judged by the simulator's true state."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from controller_manager_msgs import srv
from controller_manager_msgs.msg import ControllerManagerActivity
from lifecycle_msgs.msg import State
from std_msgs.msg import Float64MultiArray
from visualization_msgs.msg import Marker, MarkerArray

from festo_driver.cell.model import gantry_of
from festo_driver.client import MotionFailed, Refused
from festo_driver.config import JOINT_NAMES
from festo_driver.messages.conversions import LATCHED
from support.live import latched, wait_for
from support.rig import PLANNING, SHIPPED, UPPER

TRAJECTORY = "joint_trajectory_controller"
POSITION = "forward_position_controller"
VELOCITY = "forward_velocity_controller"
STRICT = srv.SwitchController.Request.STRICT
BEST_EFFORT = srv.SwitchController.Request.BEST_EFFORT
ALONG_X = np.eye(6)[0]


def call(stack, service, **fields):
    kind = getattr(srv, service.title().replace("_", ""))
    return stack.ros.call(kind, f"controller_manager/{service}", **fields)


def listed(stack):
    return {each.name: each for each in call(stack, "list_controllers").controller}


def active(stack):
    return [name for name, each in listed(stack).items() if each.claimed_interfaces]


def switch(stack, on=(), off=(), strictness=STRICT):
    names = {"activate_controllers": list(on), "deactivate_controllers": list(off)}
    return call(stack, "switch_controller", strictness=strictness, **names)


def stream(stack, controller, values, until):
    publisher = stack.ros.publisher(Float64MultiArray, f"{controller}/commands")

    def send():
        publisher.publish(Float64MultiArray(data=[float(value) for value in values]))
        time.sleep(0.015)
        return until()

    wait_for(send, "the stream to take effect")


def command_standstill(stack):
    """For several cycles, since that alone shows nothing: it only lifts the restart interlock."""
    end = stack.robot.joints().time + 0.3
    stream(stack, VELOCITY, [0] * 6, lambda: stack.robot.joints().time > end)
    listed(stack)  # by its answer, the controllers' process has had its turn


def refusal(stack):
    return stack.robot.status().last_refusal


@pytest.fixture(autouse=True)
def _trajectory_controller_has_the_joints(stack):
    assert switch(stack, [TRAJECTORY], [POSITION, VELOCITY], BEST_EFFORT).ok


def test_rqt_and_moveit_find_what_they_look_for(stack):
    entry = listed(stack)[TRAJECTORY]
    positions = [f"{name}/position" for name in JOINT_NAMES]
    assert (entry.type, entry.state) == (f"{TRAJECTORY}/JointTrajectoryController", "active")
    assert entry.claimed_interfaces == entry.required_command_interfaces == positions
    assert set(positions) <= set(entry.required_state_interfaces)
    assert entry.type in call(stack, "list_controller_types").types
    assert not call(stack, "reload_controller_libraries").ok
    interfaces = call(stack, "list_hardware_interfaces").command_interfaces
    assert [each.name for each in interfaces if each.is_claimed] == positions


def test_a_strict_switch_is_all_or_nothing_and_best_effort_does_what_it_can(stack):
    assert "has the joints" in switch(stack, [VELOCITY]).message
    assert not switch(stack, [VELOCITY, "nobody"], [TRAJECTORY]).ok
    assert not switch(stack, [VELOCITY, POSITION], [TRAJECTORY]).ok
    assert not switch(stack, off=["joint_state_broadcaster"], strictness=BEST_EFFORT).ok
    assert active(stack) == [TRAJECTORY]
    answer = switch(stack, [VELOCITY, "nobody"], [TRAJECTORY], BEST_EFFORT)
    assert answer.ok
    assert "nobody" in answer.message
    assert active(stack) == [VELOCITY]
    with pytest.raises(Refused, match="inactive"):
        stack.robot.follow_trajectory([1.0], [stack.position])


def test_a_controller_is_unloaded_loaded_and_configured_in_order(stack):
    assert not call(stack, "unload_controller", name=TRAJECTORY).ok
    assert call(stack, "unload_controller", name=POSITION).ok
    assert POSITION not in listed(stack)
    assert not call(stack, "configure_controller", name=POSITION).ok
    assert call(stack, "load_controller", name=POSITION).ok
    assert "unconfigured" in switch(stack, [POSITION], [TRAJECTORY]).message
    assert call(stack, "configure_controller", name=POSITION).ok
    assert switch(stack, [POSITION], [TRAJECTORY]).ok
    with stack.ros.listening(
        ControllerManagerActivity, "controller_manager/activity", LATCHED
    ) as a:
        states = {each.name: each.state.label for each in wait_for(lambda: a)[-1].controllers}
    assert (states[POSITION], states[TRAJECTORY]) == ("active", "inactive")


def test_a_switch_aborts_the_goal_and_answers_once_the_robot_stands(stack):
    target = stack.position + 0.3 * ALONG_X
    motion = stack.robot.follow_trajectory([3.0], [target], wait=False)
    wait_for(lambda: stack.velocity[0] > 0.05, "speed")
    assert switch(stack, [VELOCITY], [TRAJECTORY]).ok
    assert stack.source == "hold"
    assert stack.position[0] < target[0] - 0.05
    with pytest.raises(MotionFailed, match="deactivated"):
        motion.wait()


def test_the_hardware_component_is_the_motors_and_the_controller_follows_it(stack):
    def set_state(label):
        target = State(label=label)
        return call(stack, "set_hardware_component_state", name="festo_gantry", target_state=target)

    assert set_state("inactive").ok
    assert not stack.powered.any()
    assert call(stack, "list_hardware_components").component[0].state.label == "inactive"
    assert active(stack) == []
    assert "festo ready" in switch(stack, [VELOCITY], [TRAJECTORY]).message
    assert call(stack, "configure_controller", name=TRAJECTORY).ok  # as a spawner does
    assert not set_state("finalized").ok
    assert set_state("active").state.label == "active"
    assert stack.powered.all()
    assert active(stack) == [TRAJECTORY]


def test_a_forward_position_is_reached_and_bad_commands_move_nothing(stack):
    start = stack.position
    target = start + np.array([-0.05, 0.02, 0.01, 0.1, -0.1, 0.2])
    stream(stack, POSITION, target, lambda: "is inactive" in refusal(stack))
    assert switch(stack, [POSITION], [TRAJECTORY]).ok
    stream(stack, POSITION, target[:5], lambda: "six values" in refusal(stack))
    stream(stack, POSITION, [np.nan, *target[1:]], lambda: "nan" in refusal(stack))
    assert stack.position == pytest.approx(start, abs=1e-4)
    stream(stack, POSITION, stack.position, lambda: stack.robot.status().active_source == "stream")
    stream(stack, POSITION, target, lambda: abs(stack.position - target).max() < 1e-4)
    stack.wait_for_rest()
    assert stack.position == pytest.approx(target, abs=1e-4)


def test_a_forward_velocity_is_limited_and_times_out(stack):
    assert switch(stack, [VELOCITY], [TRAJECTORY]).ok
    stack.robot.profile_move({"joint_x": 0.3})  # with room for seconds at full speed
    command_standstill(stack)
    limit = PLANNING["velocity"][0]
    stream(stack, VELOCITY, 50 * ALONG_X, lambda: abs(stack.velocity[0] - limit) < 0.01)
    stream(stack, VELOCITY, -0.05 * ALONG_X, lambda: abs(stack.velocity[0] + 0.05) < 0.001)
    stack.wait_for_rest()
    assert stack.position[0] > 0.2


def test_a_stream_that_carries_on_after_a_stop_does_not_restart_the_robot(stack):
    assert switch(stack, [VELOCITY], [TRAJECTORY]).ok
    creep = -0.02 * ALONG_X
    command_standstill(stack)
    stream(stack, VELOCITY, creep, lambda: stack.velocity[0] < -0.015)
    with ThreadPoolExecutor() as pool:
        stopped = pool.submit(stack.robot.stop)
        stream(stack, VELOCITY, creep, lambda: stopped.done() and "began before" in refusal(stack))
    assert stack.source == "hold"
    command_standstill(stack)
    stream(stack, VELOCITY, creep, lambda: stack.velocity[0] < -0.015)


def test_markers_show_the_workspace_and_the_path_while_it_runs(stack):
    target = stack.position + 0.05 * ALONG_X
    with stack.ros.listening(MarkerArray, "markers", latched()) as arrays:
        paths = lambda: [m for a in arrays for m in a.markers if m.ns == "path"]  # noqa: E731
        earlier = len(wait_for(paths))
        stack.robot.follow_trajectory([1.0], [target])
        wait_for(lambda: len(paths()) > earlier + 1 and paths()[-1].action == Marker.DELETE)
    workspace = arrays[0].markers[0]
    corners = np.array([(p.x, p.y, p.z) for p in workspace.points])
    assert len(corners) == 24
    assert np.ptp(corners, axis=0) == pytest.approx(UPPER[:3])
    end = paths()[-2].points[-1]
    assert (end.x, end.y, end.z) == pytest.approx(gantry_of(SHIPPED).forward(target)[:3, 3])
