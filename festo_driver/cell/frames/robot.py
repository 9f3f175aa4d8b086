"""Every frame that TF connects to the robot.

The robot's own links come from its model and its measurements, not from TF, which has them only
30 times a second.
"""

import math
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from festo_driver.cell.calibration_file import load_calibration
from festo_driver.cell.frames.history import KEPT, JointHistory
from festo_driver.cell.frames.tree import (
    INSTANT,
    Fixed,
    FrameError,
    FrameTree,
    Link,
    Moving,
    Sample,
    UnknownFrame,
    Way,
)
from festo_driver.cell.model import camera_of, tool_of
from festo_driver.config import JOINT_NAMES, Pose, RobotConfig
from festo_kinematics import pose_from_xyz_rpy
from festo_kinematics.inputs import Array, as_vector

# A frame that moves is stale after this many seconds, or after the stream timeout if that is more.
STALE = 0.5
# Localisers date their transforms up to a second ahead. More is a wrong clock.
MOST_AHEAD = 2.0
# As in the URDF: the link that each joint moves, and along or about which of its axes.
_BODIES = ("bridge", "carriage", "column", "wrist_fork", "wrist_head", "wrist")
# Without the prefix these mean ours, even beside another robot that has no prefix.
_ALWAYS_OURS = ("base_link", "dh_base", "wrist", "flange", "tool0")
_AXES = (0, 1, 2, 2, 1, 2)


@dataclass(frozen=True, eq=False)
class _Joint:
    parent: str
    index: int
    origin: Array
    history: JointHistory

    @property
    def newest(self) -> float:
        return self.history.newest

    def parent_at(self, time: float) -> str:
        return self.parent

    def pose_at(self, time: float) -> Array:
        return self.pose_for(self.history.at(time))

    def pose_for(self, joints: Array) -> Array:
        values = [0.0] * 6
        values[_AXES[self.index] + 3 * (self.index > 2)] = joints[self.index]
        return self.origin @ pose_from_xyz_rpy(values[:3], values[3:])


class RobotFrames:
    """Safe to use from any thread. A frame that cannot be placed raises FrameError."""

    def __init__(self, config: RobotConfig, clock: Callable[[], float]) -> None:
        self._prefix, self._clock = config.frame_prefix, clock
        self._stale = max(STALE, config.cycle.stream_timeout)
        self._base, self._tool = self._prefix + "base_link", self._prefix + "tool0"
        self._history, self._tree = JointHistory(), FrameTree(self._base)
        self._tree.links, self._lock = _own_links(config, self._history), threading.RLock()
        self._unfiled: deque[tuple[float, Sequence[float]]] = deque()
        self._own = {self._base, *self._tree.links}
        # By frame: when it was last heard of, who publishes it, and why that was ignored.
        self._heard: dict[str, float] = {}
        self._publishers: dict[str, set[bytes]] = {}
        self._complaints: dict[str, str] = {}
        # Called before a frame of another node's is looked up, to hand over what has come since.
        self.catch_up: Callable[[], None] = lambda: None

    def alone(self) -> AbstractContextManager[object]:
        """No other thread looks a frame up meanwhile."""
        return self._lock

    def measured(self, time: float, positions: Sequence[float]) -> None:
        """It never waits for a busy TF: its thread publishes joint_states too."""
        self._unfiled.append((time, positions))
        if self._lock.acquire(blocking=False):
            try:
                while self._unfiled:
                    self._history.add(*self._unfiled.popleft())
            finally:
                self._lock.release()

    def heard(self, frame: str, sample: Sample, publisher: bytes = b"") -> None:
        """A transform from TF. A static one has the time infinity."""
        frame = frame.removeprefix("/")
        if frame in self._own and frame != self._base:
            return
        with self._lock:
            self._heard[frame] = math.inf if sample.time == math.inf else self._clock()
            self._publishers.setdefault(frame, set()).add(publisher)
            try:
                if self._clock() + MOST_AHEAD < sample.time < math.inf:
                    raise ValueError("its stamps are in the future; synchronise the clocks")
                self._tree.add(frame, sample._replace(parent=sample.parent.removeprefix("/")))
            except ValueError as error:
                self._complaints[frame] = str(error)
            else:
                self._complaints.pop(frame, None)

    def tidy(self) -> None:
        """Drop frames that are long silent: a tracker may never reuse a name."""
        with self._lock:
            oldest = self._clock() - 10 * KEPT
            for frame in [frame for frame, time in self._heard.items() if time < oldest]:
                for table in (self._tree.links, self._heard, self._publishers, self._complaints):
                    table.pop(frame, None)

    def names(self) -> set[str]:
        with self._lock:
            return set(self._tree)

    def is_taken(self, frame: str, publishers: set[bytes]) -> bool:
        """Whether TF has a place for this frame, other than one that those publishers gave it."""
        with self._lock:
            self.catch_up()
            others = self._publishers.get(frame, set()) - publishers
            return bool(others) or frame in self._own or frame == self._tree.ancestry(self._base)[1]

    def mount(self, frame: str) -> Array | None:
        """The pose in tool0 of a frame that is fixed to the tool; None for any other."""
        with self._lock:
            way = self._tree.way(self._named(frame), self._tool)
            fixed = all(isinstance(link, Fixed) for link in way.links.values())
            return way.pose_at(math.inf) if fixed else None

    def rides(self, frame: str) -> bool:
        """Whether it is fixed to a part of the robot that moves."""
        with self._lock:
            links = self._tree.way(self._named(frame), self._base).links.values()
        kinds = set(map(type, links))
        return _Joint in kinds and Moving not in kinds

    def tool(self, frame: str) -> Array:
        """The pose in tool0 of a frame that the tool carries, such as a gripper's finger."""
        with self._lock:
            way = self._tree.way(self._named(frame or "tool0"), self._tool)
            if any(isinstance(link, _Joint) for link in way.links.values()):
                raise FrameError(f"frame {frame[:60]!r} does not travel with the tool")
            return self.pose(frame or "tool0", "tool0")

    def pose(
        self, frame: str, into: str = "", time: float | None = None, exactly: bool = False
    ) -> Array:
        """Of `frame` in `into`, where "" is base_link. With no time, the newest.

        Unless the time is meant `exactly`, the newest also stands for a moment after it.
        """
        with self._lock:
            frame, into = self._named(frame), self._named(into)
            wanted = math.inf if time is None else time
            for name, link in self._tree.way(frame, into, wanted).links.items():
                age = (self._clock() if time is None else time) - link.newest
                if age > self._stale or (exactly and time is not None and age > INSTANT):
                    raise self._too_old(name, link, frame, exactly and time is not None)
            return self._tree.lookup(frame, into, wanted)

    def pose_for(self, frame: str, joints: ArrayLike) -> Array:
        """In base_link, if the robot stood at `joints`. What a camera on it sees stays put."""
        q = as_vector(joints, 6, "positions")
        with self._lock:
            way = self._tree.way(self._named(frame), self._base)
            if any(isinstance(link, Moving) for link in way.links.values()):
                return self.pose(frame)
        return Way(*(_held_at(links, q) for links in way)).pose_at(math.inf)

    def _named(self, given: str) -> str:
        """As TF has it. The robot's own frames may go without their prefix."""
        name = given.removeprefix("/") or "base_link"
        ours = self._prefix + name.removeprefix(self._prefix)
        if ours in self._own and (ours == name or name in _ALWAYS_OURS):
            return ours
        self.catch_up()
        if ours != name and ours in self._tree and self._is_connected(name):
            raise FrameError(
                f"frame {name[:60]!r} is ambiguous: TF has it, and our {ours[:60]!r}; "
                "name ours with its prefix, or rename the other"
            )
        for each in (ours, name):
            if each in self._tree:
                return each
            if each in self._complaints:
                raise FrameError(f"frame {each[:60]!r} is ignored: {self._complaints[each]}")
        raise UnknownFrame(
            f"unknown frame {given[:60]!r}; nothing publishes it on /tf or /tf_static"
        )

    def _is_connected(self, name: str) -> bool:
        tree = self._tree
        return name in tree and tree.ancestry(name)[1] == tree.ancestry(self._base)[1]

    def _too_old(self, name: str, link: Link, asked: str, exactly: bool) -> FrameError:
        if exactly and self._clock() - link.newest < self._stale:
            what = "the robot's pose" if isinstance(link, _Joint) else f"frame {name[:60]!r}"
            return FrameError(f"{what} is not known yet for that stamp; synchronise the clocks")
        if isinstance(link, _Joint):
            return FrameError(
                f"frame {asked[:60]!r} cannot be placed, as the robot does not know where it is; "
                "run `festo ready` first"
            )
        what = "it" if name == asked else repr(name[:60])
        cause = self._complaints.get(name, "check its publisher, and that one's clock")
        return FrameError(
            f"frame {asked[:60]!r} is stale: {what} has no transform from the last "
            f"{self._stale:g} s; {cause}"
        )


def _held_at(links: dict[str, Link], q: Array) -> dict[str, Link]:
    return {
        name: Fixed(link.parent, link.pose_for(q)) if isinstance(link, _Joint) else link
        for name, link in links.items()
    }


def _own_links(config: RobotConfig, history: JointHistory) -> dict[str, Link]:
    def matrix(pose: Pose | None) -> Array:
        return np.eye(4) if pose is None else pose_from_xyz_rpy(pose.xyz, pose.rpy)

    geometry, origins = config.geometry, load_calibration(config).geometry or {}
    links: dict[str, Fixed | _Joint] = {
        "dh_base": Fixed("base_link", matrix(geometry.dh_base)),
        "gantry_frame": Fixed("dh_base", pose_from_xyz_rpy((0, 0, 0), (0, 0, -math.pi / 2))),
        "flange": Fixed("wrist", pose_from_xyz_rpy((0, 0, geometry.flange_offset), (0, 0, 0))),
        "tool0": Fixed("flange", matrix(tool_of(config))),
        "camera": Fixed("flange", matrix(camera_of(config))),
    }
    for index, parent in enumerate(("gantry_frame", *_BODIES[:-1])):
        origin = matrix(origins.get(JOINT_NAMES[index]))
        links[_BODIES[index]] = _Joint(parent, index, origin, history)
    prefix = config.frame_prefix
    return {
        prefix + name: replace(link, parent=prefix + link.parent) for name, link in links.items()
    }
