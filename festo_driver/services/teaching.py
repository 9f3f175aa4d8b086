"""Teaching poses, tools and work frames, and measuring a pose in them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from festo_driver.control.paths.spline import Array
from festo_driver.cycle.link import OFFLINE, BaseLink
from festo_driver.cycle.messages import Snapshot
from festo_driver.errors import Refused
from festo_driver.programs import taught
from festo_driver.programs.cell import Cell

# In m/s or rad/s of the set-points: slower is the creep of a correction.
_MOVING = 1e-4
_SETTLING_TIME = 0.5


class Entry(NamedTuple):
    kind: str
    name: str
    pose: Array
    joints: Sequence[float] = ()


class Teacher:
    """Its methods block, and raise GantryError, ValueError or OSError."""

    def __init__(self, link: BaseLink, cell: Cell, publish: Callable[[], set[str]]) -> None:
        """`publish` puts the taught frames in TF, and returns the names that it left out."""
        self._link, self._cell, self._publish = link, cell, publish

    def teach(
        self,
        kind: str,
        name: str,
        pose: Callable[[], Array],
        touches: Sequence[str],
        tool: str,
        replace: bool,
    ) -> str:
        """Returns a sentence on a tool or a frame, whose `pose` counts if there are no touches."""
        taught.check_kind(kind)
        cell = self._cell.refreshed()
        if kind == "pose":
            cell.teach_pose(name, self._resting_place(), replace)
            return ""
        if touches:
            sentence = cell.teach_by_touches(kind, name, touches, tool, replace)
        else:
            sentence = cell.teach_placement(kind, name, pose(), replace)
        if cell.config.frame_prefix + name in self._publish():
            sentence += "; it is not in TF, which has another frame of that name"
        return sentence

    def forget(self, kind: str, name: str) -> None:
        taught.forget(self._cell.config, kind, name)
        self._publish()

    def entries(self) -> list[Entry]:
        cell = self._cell.refreshed()
        poses = cell.taught.poses.items()
        return [
            *(Entry("pose", name, cell.pose(q.joints), q.joints) for name, q in poses),
            *(Entry("tool", name, cell.tool(name)) for name in cell.taught.tools),
            *(Entry("frame", name, cell.frame(name)) for name in cell.taught.frames),
        ]

    def pose(self, tool: str, frame: str) -> Array:
        joints = self._snapshot().position
        cell = self._cell.refreshed(joints)
        pose = cell.pose(joints, tool)
        return np.asarray(np.linalg.inv(cell.frame(frame)) @ pose, float)

    def _snapshot(self) -> Snapshot:
        link = self._link
        before = link.snapshot
        link.wait_for(lambda: link.snapshot is not before, _SETTLING_TIME)
        status, snapshot = link.status, link.snapshot
        if status is None or snapshot is None:
            raise Refused(OFFLINE)
        if not (snapshot.valid and all(axis.homed for axis in status.axes)):
            raise Refused("the robot does not know where it is; run `festo ready` first")
        return snapshot

    def _resting_place(self) -> list[float]:
        """The set-points, which unlike the encoders do not flicker; with any correction."""
        link = self._link

        def resting(snapshot: Snapshot | None) -> bool:
            return snapshot is not None and max(map(abs, snapshot.reference_velocity)) < _MOVING

        self._snapshot()
        link.wait_for(lambda: resting(link.snapshot), _SETTLING_TIME)
        if not resting(snapshot := self._snapshot()):
            raise Refused("the robot is moving; teach once it stands still")
        return snapshot.reference
