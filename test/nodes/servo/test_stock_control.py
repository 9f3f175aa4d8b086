"""Our side of stock ros2_control: the description, the controllers file and the two topics."""

import math
import time
from xml.etree import ElementTree

import numpy as np
import pytest
from control_msgs.msg import JointJog
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from festo_driver.cell.model import urdf_of
from festo_driver.config import JOINT_NAMES
from festo_driver.errors import GantryError
from festo_driver.launching.stock_control import controllers_in
from festo_driver.messages.conversions import LATCHED
from festo_driver.support.resources import share_dir
from support import samples
from support.live import LiveStack, wait_for
from support.rig import SHIPPED
from support.streaming import sending, stays_at_rest

UNCLAIMED = [math.nan] * 6


@pytest.fixture(scope="module")
def shared_stack():
    with LiveStack(namespace="lab", arguments=["--no-controllers"]) as stack:
        yield stack


@pytest.fixture
def hardware(stack):
    """The <ros2_control> tag, as a controller manager gets it."""
    with stack.ros.listening(String, "robot_description", LATCHED) as descriptions:
        return ElementTree.fromstring(wait_for(lambda: descriptions)[0].data).find("ros2_control")


def topic(hardware, which):
    return hardware.findtext(f"hardware/param[@name='{which}_topic']")


def write(stack, hardware, command, until):
    """Publish as JointStateTopicSystem does. `command` maps time to positions and velocities."""
    publisher = stack.ros.publisher(JointState, topic(hardware, "joint_commands"), 1)
    start = time.monotonic()

    def cycle():
        message = JointState(name=JOINT_NAMES)
        message.header.stamp = stack.ros.node.get_clock().now().to_msg()
        message.position, message.velocity = map(list, command(time.monotonic() - start))
        publisher.publish(message)
        return until(time.monotonic() - start)

    wait_for(cycle, "the commands to take effect")


def near(stack, target):
    return abs(stack.position - target).max() < 1e-4


def hold(stack, hardware):
    """For long enough that the interlock forgets the fixture's stop."""
    here = stack.position
    write(stack, hardware, lambda _: (here, np.zeros(6)), lambda t: t > 1.5)
    return here


def test_the_description_offers_every_joint_and_our_manager_is_gone(stack, hardware):
    assert tuple(joint.get("name") for joint in hardware.findall("joint")) == JOINT_NAMES
    with stack.ros.listening(JointState, topic(hardware, "joint_states")) as states:
        assert wait_for(lambda: states)[0].position == pytest.approx(stack.position, abs=1e-4)
    nodes = stack.ros.node.get_node_names
    wait_for(lambda: "servo" in nodes())
    assert not {"controller_manager", "joint_trajectory_controller"} & set(nodes())
    assert "ros2_control" not in urdf_of(SHIPPED)


def test_what_the_stock_trajectory_controller_sent_is_followed(stack, hardware):
    hold(stack, hardware)
    commands = samples.load("ros2_control", JointState)

    def command(seconds):
        due = [each for each in commands if each.time <= commands[0].time + seconds][-1].message
        return due.position, due.velocity

    length, end = commands[-1].time - commands[0].time, commands[-1].message.position
    write(stack, hardware, command, lambda t: t > length and near(stack, end))


def test_unclaimed_interfaces_move_nothing(stack, hardware):
    write(stack, hardware, lambda _: (UNCLAIMED, UNCLAIMED), lambda t: t > 0.3)
    assert stack.source == "hold"
    target = hold(stack, hardware) - [0.03, 0, 0, 0, 0, 0]
    only_x = ([target[0], *UNCLAIMED[1:]], UNCLAIMED)
    write(stack, hardware, lambda _: only_x, lambda _: near(stack, target))
    assert "nan" not in stack.robot.status().last_refusal


def test_a_jog_works_while_one_position_is_repeated(stack, hardware):
    start = hold(stack, hardware)
    repeated = JointState(name=JOINT_NAMES, position=start.tolist(), velocity=[0.0] * 6)
    jog = JointJog(joint_names=["joint_y"], velocities=[0.05])
    with sending(stack, topic(hardware, "joint_commands"), repeated):
        with sending(stack, "servo/joint_jog", jog):
            wait_for(lambda: stack.position[1] > start[1] + 0.02, "the jog")
        stack.wait_for_rest()
        assert stays_at_rest(stack)
    assert stack.position[1] > start[1] + 0.02


def test_the_controllers_of_a_file_are_found_however_it_is_nested(tmp_path):
    shipped = share_dir() / "config" / "ros2_controllers.yaml"
    assert controllers_in(shipped) == ["joint_trajectory_controller"]
    file = tmp_path / "lab.yaml"
    file.write_text("lab: {controller_manager: {ros__parameters: {a: {type: x/A}, b.type: x/B}}}")
    assert controllers_in(file) == ["a", "b"]
    file.write_text("controller_manager: {ros__parameters: {update_rate: 100}}")
    with pytest.raises(GantryError, match="no controller"):
        controllers_in(file)
