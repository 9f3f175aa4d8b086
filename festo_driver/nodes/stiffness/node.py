"""The stiffness node: moves the slides against the sag from a payload and from outside force."""

import time
from typing import Any

import numpy as np
from geometry_msgs.msg import WrenchStamped
from msgspec.structs import replace
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult

from festo_driver.calibration.compensation import Compensation
from festo_driver.cell import calibration_file
from festo_driver.cell.process import StopRequest
from festo_driver.cell.stack import Stack
from festo_driver.control.commands import Correct
from festo_driver.cycle.messages import WATCHING, Hello
from festo_driver.errors import GantryError, Refused
from festo_driver.formats import userfiles
from festo_driver.messages.conversions import NEWEST, force_and_torque
from festo_driver.nodes.shared.live_input import LiveInput
from festo_driver.nodes.shared.runtime import Runtime
from festo_kinematics import pose_from_xyz_rpy
from festo_kinematics.inputs import Array

RATE = 30.0
MOST_FORCE = 2000.0  # newtons, or newton metres; more is a broken sensor
_PARAMETERS = ("listen_only", "payload", "payload_centre")


class StiffnessNode:
    def __init__(self, runtime: Runtime, stiffness: calibration_file.Stiffness) -> None:
        self._runtime, self._input, self._settings = runtime, LiveInput(runtime), stiffness
        self._compensation = Compensation(runtime.config, stiffness)
        self._node = node = runtime.node("stiffness")
        self._wrenches: list[Array] = []
        self._mount: Array | None = None
        self._since: float | None = None
        for name, value in stiffness.model_dump(mode="json", include={*_PARAMETERS}).items():
            description = calibration_file.Stiffness.model_fields[name].description
            # Dynamic, so that `payload 5` is as good as `payload 5.0`.
            descriptor = ParameterDescriptor(description=description, dynamic_typing=True)
            node.declare_parameter(name, value, descriptor)
        node.add_on_set_parameters_callback(self._change)
        if stiffness.wrench_topic:
            node.create_subscription(WrenchStamped, stiffness.wrench_topic, self._hear, NEWEST)
        runtime.timer(node, 1 / RATE, self._correct)

    def _change(self, parameters: list[Any]) -> SetParametersResult:
        changes = {each.name: each.value for each in parameters if each.name in _PARAMETERS}
        try:
            self._settings = userfiles.changed(self._settings, **changes)
        except GantryError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _hear(self, message: WrenchStamped) -> None:
        wrench = np.array(force_and_torque(message.wrench))
        try:
            self._input.require_fresh(message.header.stamp)
            mount = self._mount_of(message.header.frame_id)
            if not (abs(wrench) <= MOST_FORCE).all():
                raise Refused(f"a value is NaN or above {MOST_FORCE:g}; check the sensor's units")
        except Refused as error:
            self._runtime.note_refusal(self._node, f"{self._settings.wrench_topic}: {error}")
            return
        self._wrenches.append(wrench)
        self._mount = mount

    def _mount_of(self, frame: str) -> Array | None:
        if sensor := self._settings.sensor:
            flange: Array = np.reshape(self._input.mount("flange") or (), (4, 4))
            return flange @ pose_from_xyz_rpy(sensor.xyz, sensor.rpy)
        if not frame:
            raise Refused("the wrench names no frame; set its frame_id, or the sensor's pose")
        mount = self._input.mount(frame)
        return None if mount is None else np.reshape(mount, (4, 4))

    def _correct(self) -> None:
        """A wrench that is no longer heard is no longer sent, so the cycle fades it out."""
        link, settings = self._runtime.link, self._settings
        wrenches, self._wrenches = self._wrenches, []
        snapshot, status = link.snapshot, link.status
        if not (snapshot and snapshot.valid and status and status.ready):
            return
        q, compensation = np.array(snapshot.position), self._compensation
        listen_only = settings.listen_only or self._runtime.config.corrections.listen_only
        self._since = self._since or time.monotonic()
        if settings.payload:
            centre = np.array(settings.payload_centre)
            self._send(compensation.for_payload(q, settings.payload, centre, listen_only))
        if wrenches:
            mean, now = np.mean(wrenches, axis=0), time.monotonic()
            self._send(compensation.for_wrench(now, q, mean, self._mount, listen_only))

    def _send(self, command: Correct) -> None:
        self._runtime.link.send(replace(command, since=self._since))


def main(stack: Stack, stop: StopRequest) -> None:
    runtime = Runtime(stack, Hello("stiffness", WATCHING))
    stiffness = calibration_file.load_calibration(runtime.config).stiffness
    if stiffness is None:
        raise GantryError("the calibration no longer has stiffness; start the stack again")
    StiffnessNode(runtime, stiffness)
    runtime.spin(stop)
