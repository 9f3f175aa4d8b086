"""The steps of the slides that keep tool0 in its place under a load."""

import math

import numpy as np

from festo_driver.cell.calibration_file import Stiffness
from festo_driver.cell.model import gantry_of, tool_of
from festo_driver.config import RobotConfig
from festo_driver.control.commands import Correct
from festo_kinematics import pose_from_xyz_rpy
from festo_kinematics.calibration.compliance import GRAVITY, Compliance, wrench_at_flange
from festo_kinematics.inputs import Array

PAYLOAD_SENDER, WRENCH_SENDER = "stiffness/payload", "stiffness/wrench"
# In seconds. Far slower than the column's swing, which a quick correction would feed.
SMOOTHING_TIME = 0.3


class Compensation:
    """The wrist is left alone: a tilt of the tool remains, but its working point does not move."""

    def __init__(self, config: RobotConfig, stiffness: Stiffness) -> None:
        self._gantry, tool = gantry_of(config), tool_of(config)
        self._tool = pose_from_xyz_rpy(tool.xyz, tool.rpy)
        self._model = Compliance(
            stiffness.springs, stiffness.column_length, stiffness.bridge_offset
        )
        self._to_slides = np.linalg.inv(self._gantry.jacobian(np.zeros(6))[:3, :3])
        self._smoothed, self._smoothed_at = np.zeros(6), -math.inf
        self._timeout = config.cycle.stream_timeout

    def for_payload(self, q: Array, mass: float, centre: Array, listen_only: bool) -> Correct:
        """`centre` is in flange."""
        flanges = self._gantry.forward(q[None], "flange")
        wrench = wrench_at_flange(flanges, mass * GRAVITY[None], centre)[0]
        return self._against(PAYLOAD_SENDER, q, wrench, listen_only)

    def for_wrench(
        self, now: float, q: Array, wrench: Array, mount: Array | None, listen_only: bool
    ) -> Correct:
        """`mount` is the wrench's frame as a pose in tool0; None is tool0 with base_link's axes."""
        flange = self._gantry.forward(q, "flange")
        frame = flange @ self._tool
        force, torque = wrench.reshape(2, 3)
        if mount is not None:
            frame = frame @ mount
            force, torque = frame[:3, :3] @ force, frame[:3, :3] @ torque
        torque = torque + np.cross(frame[:3, 3] - flange[:3, 3], force)
        elapsed, self._smoothed_at = now - self._smoothed_at, now
        if elapsed > self._timeout + SMOOTHING_TIME:  # what was known before the pause is stale
            self._smoothed, elapsed = np.zeros(6), 0.0
        share = -math.expm1(-elapsed / SMOOTHING_TIME)
        self._smoothed += share * (np.concatenate([force, torque]) - self._smoothed)
        return self._against(WRENCH_SENDER, q, self._smoothed, listen_only)

    def _against(self, sender: str, q: Array, wrench: Array, listen_only: bool) -> Correct:
        sag = self._model.deflection(self._gantry, q[None], wrench[None], self._tool[:3, 3])[0]
        steps = (-self._to_slides @ sag).tolist()
        return Correct(sender, (*steps, 0.0, 0.0, 0.0), listen_only=listen_only)
