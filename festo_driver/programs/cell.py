"""A robot with everything that has a name around it."""

import copy
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from festo_driver.cell.frames.robot import RobotFrames
from festo_driver.cell.frames.tree import UnknownFrame
from festo_driver.cell.frames.waiting import patiently
from festo_driver.cell.model import gantry_of, mounts_of
from festo_driver.config import RobotConfig
from festo_driver.control.paths.spline import Array
from festo_driver.errors import Refused
from festo_driver.formats.quantities import LENGTH, show
from festo_driver.programs import taught
from festo_driver.programs.segments import BASE_FRAMES
from festo_driver.programs.touches import frame_through, stored_pose, tip_through
from festo_kinematics import pose_from_xyz_rpy


class Cell:
    """The taught file is read, and a TF frame placed, when first needed. Both are then kept.

    A taught name goes before a TF frame's. Without `tf`, only the robot's own frames are known.
    """

    def __init__(self, config: RobotConfig, tf: RobotFrames | None = None) -> None:
        self.config, self.gantry, self._mounts = config, gantry_of(config), mounts_of(config)
        self._tf, self._listens = tf or RobotFrames(config, lambda: 0.0), tf is not None
        self._start: ArrayLike = self.park
        self._found: dict[tuple[str, str], Array] = {}

    def refreshed(self, start: ArrayLike | None = None) -> Self:
        """The same geometry, with the names as they are now. The robot's frames are at `start`."""
        cell = copy.copy(self)
        cell._start, cell._found = self._start if start is None else start, {}
        vars(cell).pop("taught", None)
        return cell

    @cached_property
    def taught(self) -> taught.TaughtFile:
        return taught.load_taught(self.config)

    @property
    def park(self) -> Array:
        return np.array([joint.homing.park for joint in self.config.axes])

    def joints(self, name: str) -> Array:
        if name not in self.taught.poses:
            raise taught.unknown("taught pose", name, self.taught.poses)
        return np.array(self.taught.poses[name].joints)

    def tool(self, name: str) -> Array:
        """In tool0."""
        if (name := name or "tool0") in self._mounts:
            return self._mounts[name]
        if (tool := self.taught.tools.get(name)) is None:
            known = [*self._mounts, *self.taught.tools]
            return self._from_tf("tool", name, known, partial(self._tf.tool, name))
        return pose_from_xyz_rpy(tool.xyz, tool.rpy)

    def frame(self, name: str) -> Array:
        """In base_link."""
        if name in BASE_FRAMES:
            return np.eye(4)
        if name == "tool":
            raise Refused("this needs a frame that stays put: base, a taught one or a TF frame")
        if frame := self.taught.frames.get(name):
            return pose_from_xyz_rpy(frame.xyz, frame.rpy)
        if name in self.taught.tools:
            return self.pose(self._start, name)
        known = ["base", "tool", *self.taught.frames]
        return self._from_tf("frame", name, known, partial(self._tf.pose_for, name, self._start))

    def mount(self, frame: str) -> Array | None:
        """The pose in tool0 of a frame that is fixed to the tool; None for any other."""
        if frame in (*BASE_FRAMES, "tool") or frame in self.taught.frames:
            return None
        self.frame(frame)  # for its patience, and its refusal
        return self.tool(frame) if frame in self.taught.tools else self._tf.mount(frame)

    def _from_tf(self, kind: str, name: str, known: list[str], find: Callable[[], Array]) -> Array:
        if (kind, name) not in self._found:
            try:
                self._found[kind, name] = patiently(find) if self._listens else find()
            except UnknownFrame:
                refusal = taught.unknown(kind, name, {*known, *self._tf.names()})
                deaf = " (other nodes' frames need the running driver, as in `festo run --check`)"
                raise Refused(f"{refusal}{'' if self._listens else deaf}") from None
        return self._found[kind, name]

    def pose(self, joints: ArrayLike, tool: str = "tool0") -> Array:
        pose: Array = self.gantry.forward(joints) @ self.tool(tool)
        return pose

    def teach_pose(self, name: str, joints: Sequence[float], replace: bool = False) -> None:
        value = taught.JointValues.model_validate({"joints": [round(q, 9) + 0.0 for q in joints]})
        taught.remember(self.config, "pose", name, value, replace)

    def teach_placement(self, kind: str, name: str, pose: Array, replace: bool = False) -> str:
        """A tool or a frame. Returns a sentence on it."""
        if kind == "tool":
            travel = max(joint.range[1] - joint.range[0] for joint in self.config.axes[:3])
            LENGTH.up_to(travel).require_plausible(abs(pose[:3, 3]).max(), "the tool's offset")
        stored = stored_pose(pose)
        taught.remember(self.config, kind, name, stored, replace)
        place = ", ".join(show(value, True) for value in stored.xyz)
        return f"{kind} {name!r} is at {place} in {'tool0' if kind == 'tool' else 'base_link'}"

    def teach_by_touches(
        self, kind: str, name: str, touches: Sequence[str], tool: str = "", replace: bool = False
    ) -> str:
        joints = np.array([self.joints(touch) for touch in touches])
        if kind == "frame":
            frame = frame_through(self.pose(joints, tool)[:, :3, 3])
            return self.teach_placement(kind, name, frame, replace)
        tip, miss = tip_through(self.pose(joints))
        where = self.teach_placement(kind, name, tip, replace)
        return f"{where}; the touches agree within {show(miss, True)}"
