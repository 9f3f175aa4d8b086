"""The kinematic model, spoken to in ROS frames and messages."""

from collections.abc import Sequence
from typing import Literal, cast

import numpy as np
from geometry_msgs.msg import PoseStamped

from festo_driver.cell.model import gantry_of, keep_out_of
from festo_driver.control.paths.spline import Array
from festo_driver.messages.conversions import matrix_of, pose_message
from festo_driver.nodes.shared.runtime import Runtime
from festo_kinematics import pose_from_xyz_rpy

# Poses that people type, or that went through float32, are never exactly vertical. Turning ROTZ by
# a right angle to reproduce their rounding error would be no service.
TILT_TOLERANCE = 1e-5
Link = Literal["tool0", "flange", "wrist"]


class Solver:
    """Bad input raises ValueError."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self.gantry = gantry_of(runtime.config)
        self.keep_out = keep_out_of(runtime.config, self.gantry)
        dh_base = runtime.config.geometry.dh_base
        self._bases = {
            "base_link": np.eye(4),
            "dh_base": pose_from_xyz_rpy(dh_base.xyz, dh_base.rpy),
        }

    @property
    def present(self) -> list[float]:
        snapshot = self._runtime.link.snapshot
        if snapshot and snapshot.valid:
            return snapshot.position
        return [joint.homing.park for joint in self._runtime.config.axes]

    def base(self, frame: str) -> Array:
        name = self._runtime.unprefixed(frame) or "base_link"
        if name not in self._bases:
            raise ValueError(f"unknown frame {frame[:60]!r}; use base_link or dh_base")
        return self._bases[name]

    def link(self, frame: str) -> Link:
        name = self._runtime.unprefixed(frame) or "tool0"
        if name not in ("tool0", "flange", "wrist"):
            raise ValueError(f"unknown link {frame[:60]!r}; use tool0, flange or wrist")
        return cast(Link, name)

    def forward(self, positions: Sequence[float], link: str, base: str = "") -> PoseStamped:
        pose = np.linalg.inv(self.base(base)) @ self.gantry.forward(
            list(positions), self.link(link)
        )
        message = PoseStamped(pose=pose_message(pose))
        message.header.frame_id = base or self._runtime.frame("base_link")
        return message

    def inverse(self, pose: PoseStamped, seed: Sequence[float], link: str) -> Array:
        target = self.base(pose.header.frame_id) @ matrix_of(pose.pose)
        return self.gantry.inverse(
            target, list(seed) or self.present, self.link(link), tilt_tolerance=TILT_TOLERANCE
        )
