"""The camera's pose and motion, from nothing but robot_description and joint_states."""

from collections import deque
from xml.etree import ElementTree

import numpy as np
from numpy.typing import ArrayLike

from festo_driver.cell.rigid import Array, pose_of
from festo_driver.cell.urdf import numbers_in, origin_of
from festo_driver.errors import GantryError

_HISTORY = 1000  # joint states: 4 s at the fastest cycle
_MOST_EXTRAPOLATION, _WIDEST_GAP = 0.1, 0.5


class Arm:
    """The chain from the URDF's root to its link `camera`."""

    def __init__(self, urdf: str) -> None:
        joints = ElementTree.fromstring(urdf).findall("joint")
        by_child = {_text(joint, "child", "link"): joint for joint in joints}
        link = min((name for name in by_child if name.endswith("camera")), key=len, default=None)
        if link is None:
            raise GantryError("robot_description has no link named camera")
        self._links: list[tuple[Array, Array, bool]] = []  # origin, axis, whether it slides
        self._tip = np.eye(4)
        moving = []
        for joint in _chain_to(link, by_child):
            self._tip = self._tip @ origin_of(joint)
            if joint.get("type") != "fixed":
                slides = joint.get("type") == "prismatic"
                self._links.append((self._tip, numbers_in(joint, "axis", "xyz"), slides))
                self._tip = np.eye(4)
                moving.append(joint)
        self.joint_names = [joint.attrib["name"] for joint in moving]
        self.lower, self.upper, self.max_velocity = (
            np.array([float(_text(joint, "limit", key)) for joint in moving])
            for key in ("lower", "upper", "velocity")
        )

    def camera(self, q: Array) -> tuple[Array, Array]:
        """Its pose in base_link, and the Jacobian for twists in its own frame."""
        pose, axes, origins = np.eye(4), [], []
        for (origin, axis, slides), value in zip(self._links, q, strict=True):
            pose = pose @ origin
            axes.append(pose[:3, :3] @ axis)
            origins.append(pose[:3, 3])
            pose = pose @ pose_of(axis * value * slides, axis * value * (not slides))
        pose = pose @ self._tip
        sliding = np.array([[slides] for _, _, slides in self._links])
        linear = np.where(sliding, axes, np.cross(axes, pose[:3, 3] - np.array(origins)))
        angular = np.where(sliding, 0.0, axes)
        return pose, np.hstack((linear @ pose[:3, :3], angular @ pose[:3, :3])).T


class JointHistory:
    """Where the joints were at a recent time, such as an image's stamp."""

    def __init__(self) -> None:
        self._states: deque[tuple[float, Array, Array]] = deque(maxlen=_HISTORY)

    def add(self, stamp: float, positions: ArrayLike, velocities: ArrayLike) -> None:
        if self._states and stamp <= self._states[-1][0]:
            self._states.clear()  # the clock was set back
        self._states.append((stamp, np.array(positions, float), np.array(velocities, float)))

    def at(self, time: float) -> Array | None:
        """None if that is not known."""
        later = None
        for stamp, positions, velocities in reversed(self._states):
            if stamp <= time:
                known = time - stamp <= _MOST_EXTRAPOLATION
                if later:
                    velocities = (later[1] - positions) / (later[0] - stamp)
                    known |= later[0] - stamp <= _WIDEST_GAP
                return positions + velocities * (time - stamp) if known else None
            later = stamp, positions
        return None

    @property
    def newest_stamp(self) -> float:
        return self._states[-1][0] if self._states else -np.inf


def _chain_to(link: str, by_child: dict[str, ElementTree.Element]) -> list[ElementTree.Element]:
    if (joint := by_child.get(link)) is None:
        return []
    return [*_chain_to(_text(joint, "parent", "link"), by_child), joint]


def _text(joint: ElementTree.Element, tag: str, attribute: str) -> str:
    return next((each.get(attribute, "") for each in joint.iter(tag)), "")
