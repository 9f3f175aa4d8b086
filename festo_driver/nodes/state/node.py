"""robot_description and TF: from the stock robot_state_publisher if installed, else from us."""

import math
import os
import signal
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, Self
from xml.etree import ElementTree

import numpy as np
import yaml
from builtin_interfaces.msg import Time
from geometry_msgs.msg import TransformStamped
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage

from festo_driver.cell.model import urdf_of
from festo_driver.cell.process import StopRequest
from festo_driver.cell.stack import Stack, stock_state_publisher
from festo_driver.cell.urdf import numbers_in, origin_of
from festo_driver.config import JOINT_NAMES
from festo_driver.cycle.messages import Hello, Snapshot
from festo_driver.messages.conversions import LATCHED, transform_message
from festo_driver.nodes.shared.runtime import Runtime, stamp_of
from festo_driver.nodes.shared.tf_listener import own_listeners
from festo_driver.support.memory_file import memory_file
from festo_kinematics import quaternion_of
from festo_kinematics.inputs import Array

NAME = "robot_state_publisher"
TF_RATE = 30.0
_GLANCE = 1.0  # a subscriber's name is discovered after the subscriber


class _Axis(NamedTuple):
    """A slide's position at zero and its direction, or a hinge's quaternions at 0° and 180°."""

    prismatic: bool
    at_zero: Array
    along: Array

    @classmethod
    def of(cls, joint: ElementTree.Element) -> Self:
        origin, axis = origin_of(joint), numbers_in(joint, "axis", "xyz")
        if joint.get("type") == "prismatic":
            return cls(True, origin[:3, 3], origin[:3, :3] @ axis)
        start = quaternion_of(origin)
        half_turn = np.append(start[3] * axis + np.cross(start[:3], axis), -start[:3] @ axis)
        return cls(False, start, half_turn)


class Transforms:
    """Enough for our own URDF, whose moving joints are the six of the gantry."""

    def __init__(self, urdf: str) -> None:
        joints = {each.get("name"): each for each in ElementTree.fromstring(urdf).findall("joint")}
        moving = [joints.pop(name) for name in JOINT_NAMES]
        self.fixed = TFMessage(transforms=[_transform(joint) for joint in joints.values()])
        self._moving = TFMessage(transforms=[_transform(joint) for joint in moving])
        self._axes = [_Axis.of(joint) for joint in moving]

    def moving(self, positions: Sequence[float], stamp: Time) -> TFMessage:
        """The same message each time, filled in anew."""
        joints = zip(self._moving.transforms, self._axes, positions, strict=True)
        for stamped, (prismatic, at_zero, along), value in joints:
            stamped.header.stamp = stamp
            if prismatic:
                shift = stamped.transform.translation
                shift.x, shift.y, shift.z = (at_zero + value * along).tolist()
            else:
                turn = stamped.transform.rotation
                quaternion = math.cos(value / 2) * at_zero + math.sin(value / 2) * along
                turn.x, turn.y, turn.z, turn.w = quaternion.tolist()
        return self._moving


class StatePublisher:
    def __init__(self, runtime: Runtime, urdf: str) -> None:
        node, self._transforms = runtime.node(NAME), Transforms(urdf)
        node.declare_parameter("robot_description", urdf)
        node.create_publisher(String, "robot_description", LATCHED).publish(String(data=urdf))
        node.create_publisher(TFMessage, "/tf_static", LATCHED).publish(self._transforms.fixed)
        self._publisher = node.create_publisher(TFMessage, "/tf", 100)
        self._measured_at = 0.0
        self._node, self._subscribers, self._wanted = node, 0, False
        self._looked_at = 0.0
        runtime.on_snapshot(self._publish, TF_RATE)

    def _publish(self, snapshot: Snapshot) -> None:
        if snapshot.valid and snapshot.measured_at != self._measured_at and self._is_wanted():
            self._measured_at = snapshot.measured_at
            stamp = stamp_of(snapshot.measured_at)
            self._publisher.publish(self._transforms.moving(snapshot.measured, stamp))

    def _is_wanted(self) -> bool:
        """The driver's own listeners have the robot's links from the cycle."""
        count, now = self._publisher.get_subscription_count(), time.monotonic()
        if count != self._subscribers or now > self._looked_at + _GLANCE:
            self._subscribers, self._looked_at = count, now
            self._wanted = count > own_listeners(self._node)
        return self._wanted


def _transform(joint: ElementTree.Element) -> TransformStamped:
    parent, child = (joint.findall(tag)[0].attrib["link"] for tag in ("parent", "child"))
    return transform_message(child, parent, origin_of(joint))


def _become(program: Path, stack: Stack, urdf: str) -> None:
    parameters = {"robot_description": urdf, "publish_frequency": TF_RATE}
    file = memory_file(yaml.safe_dump({"/**": {"ros__parameters": parameters}}).encode())
    os.set_inheritable(file, True)
    arguments = ["-r", f"__ns:=/{stack.namespace}", "--params-file", f"/proc/self/fd/{file}"]
    signal.signal(signal.SIGTSTP, signal.SIG_IGN)  # a handler for Ctrl-Z would not last
    os.execv(program, [NAME, "--ros-args", *arguments])


def main(stack: Stack, stop: StopRequest) -> None:
    config = stack.load_config()
    urdf = urdf_of(config, **stack.urdf_arguments())
    if (program := stock_state_publisher()) and not stop.requested:
        _become(program, stack, urdf)
    runtime = Runtime(stack, Hello("state_publisher", TF_RATE))
    StatePublisher(runtime, urdf)
    runtime.spin(stop)
