"""The kinematic model, spoken to in the names of frames."""

import contextlib
from collections.abc import Sequence

import numpy as np

from festo_driver.cell.frames.robot import RobotFrames
from festo_driver.cell.frames.tree import FrameError
from festo_driver.cell.model import gantry_of, keep_out_of
from festo_driver.config import RobotConfig
from festo_driver.control.paths.spline import Array
from festo_driver.cycle.link import BaseLink
from festo_driver.cycle.messages import Snapshot

# Poses that people type, or that went through float32, are never exactly vertical. Turning ROTZ by
# a right angle to reproduce their rounding error would be no service.
TILT_TOLERANCE = 1e-5


class Kinematics:
    """Bad input raises ValueError."""

    def __init__(self, config: RobotConfig, link: BaseLink, frames: RobotFrames) -> None:
        self.config, self._link, self.frames = config, link, frames
        self.gantry = gantry_of(config)
        self.keep_out = keep_out_of(config, self.gantry)

    @property
    def present(self) -> list[float]:
        snapshot = self._link.snapshot
        if snapshot and snapshot.valid:
            return snapshot.position
        return [joint.homing.park for joint in self.config.axes]

    def pose_of(self, positions: Sequence[float], link: str, base: str = "") -> Array:
        origin, pose = (self.frames.pose_for(frame, positions) for frame in (base, link or "tool0"))
        with contextlib.suppress(FrameError):  # a moving finger goes where the tool does
            pose = self.frames.pose_for("tool0", positions) @ self.frames.tool(link)
        return np.asarray(np.linalg.inv(origin) @ pose, float)

    def solutions(self, pose: Array, seed: Sequence[float], link: str) -> Array:
        """For a pose in base_link."""
        target = pose @ np.linalg.inv(self.frames.tool(link))
        return self.gantry.inverse(
            target, list(seed) or self.present, tilt_tolerance=TILT_TOLERANCE
        )

    def jacobian(self, positions: Sequence[float], expressed_in: str) -> Array:
        axes = self.frames.pose_for(expressed_in, positions)[:3, :3]
        return (axes.T @ self.gantry.jacobian(list(positions)).reshape(2, 3, 6)).reshape(6, 6)


def feed_measurements(frames: RobotFrames, link: BaseLink) -> None:
    """From now on, while the robot knows where it is."""

    def measure(snapshot: Snapshot) -> None:
        status = link.status
        if snapshot.valid and status and all(axis.homed for axis in status.axes):
            frames.measured(snapshot.measured_at, snapshot.measured)

    link.on_snapshot.append(measure)
