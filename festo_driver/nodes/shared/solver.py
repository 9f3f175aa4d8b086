"""The kinematic model, spoken to in ROS frames and messages."""

import contextlib
from collections.abc import Sequence

import numpy as np
from geometry_msgs.msg import PoseStamped

from festo_driver.cell.frames.tree import FrameError
from festo_driver.cell.model import gantry_of, keep_out_of
from festo_driver.control.paths.spline import Array
from festo_driver.messages.conversions import matrix_of, pose_message
from festo_driver.nodes.shared.runtime import Runtime, monotonic_of

# Poses that people type, or that went through float32, are never exactly vertical. Turning ROTZ by
# a right angle to reproduce their rounding error would be no service.
TILT_TOLERANCE = 1e-5


class Solver:
    """Bad input raises ValueError."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self.frames = runtime, runtime.frames
        self.gantry = gantry_of(runtime.config)
        self.keep_out = keep_out_of(runtime.config, self.gantry)

    @property
    def present(self) -> list[float]:
        snapshot = self._runtime.link.snapshot
        if snapshot and snapshot.valid:
            return snapshot.position
        return [joint.homing.park for joint in self._runtime.config.axes]

    def in_base(self, pose: PoseStamped) -> Array:
        """With its frame where that was at the stamp."""
        frame = self.frames.pose(pose.header.frame_id, time=monotonic_of(pose.header.stamp))
        return frame @ matrix_of(pose.pose)

    def forward(self, positions: Sequence[float], link: str, base: str = "") -> PoseStamped:
        origin, pose = (self.frames.pose_for(frame, positions) for frame in (base, link or "tool0"))
        with contextlib.suppress(FrameError):  # a moving finger goes where the tool does
            pose = self.frames.pose_for("tool0", positions) @ self.frames.tool(link)
        message = PoseStamped(pose=pose_message(np.linalg.inv(origin) @ pose))
        message.header.frame_id = base or self._runtime.frame("base_link")
        return message

    def inverse(self, pose: PoseStamped, seed: Sequence[float], link: str) -> Array:
        target = self.in_base(pose) @ np.linalg.inv(self.frames.tool(link))
        return self.gantry.inverse(
            target, list(seed) or self.present, tilt_tolerance=TILT_TOLERANCE
        )

    def jacobian(self, positions: Sequence[float], expressed_in: str) -> Array:
        axes = self.frames.pose_for(expressed_in, positions)[:3, :3]
        return (axes.T @ self.gantry.jacobian(list(positions)).reshape(2, 3, 6)).reshape(6, 6)
