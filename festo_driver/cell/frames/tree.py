"""A tree of frames over time, by the rules of tf2's buffer."""

import bisect
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple, Protocol

import numpy as np

from festo_driver.errors import Refused
from festo_kinematics import pose_from_quaternion
from festo_kinematics.inputs import Array

KEPT = 10.0  # seconds of each moving frame
# Times that differ by less are the same: a stamp is rounded on its way from clock to clock.
INSTANT = 5e-5
_MOST_DEPTH = 1000
_TIME = attrgetter("time")


class FrameError(Refused, ValueError):
    """The message names the frame, and stays the same for as long as its cause does."""


class UnknownFrame(FrameError):
    pass


class Link(Protocol):
    """How a frame hangs on its parent."""

    @property
    def newest(self) -> float:
        """The time up to which it is known."""

    def parent_at(self, time: float) -> str: ...

    def pose_at(self, time: float) -> Array: ...


@dataclass(frozen=True, eq=False)
class Fixed:
    parent: str
    pose: Array
    newest = math.inf

    def parent_at(self, time: float) -> str:
        return self.parent

    def pose_at(self, time: float) -> Array:
        return self.pose


class Sample(NamedTuple):
    time: float
    parent: str
    position: Sequence[float]
    quaternion: Sequence[float]


class Moving:
    """Between two samples it shifts along a straight line, and turns the shorter way."""

    def __init__(self, name: str, first: Sample) -> None:
        self._name, self._samples = name, [first]

    @property
    def newest(self) -> float:
        return self._samples[-1].time

    def add(self, sample: Sample) -> None:
        samples = self._samples
        index = bisect.bisect_left(samples, sample.time - INSTANT, key=_TIME)
        same_time = index < len(samples) and samples[index].time < sample.time + INSTANT
        samples[index : index + same_time] = [sample]
        del samples[: bisect.bisect_left(samples, self.newest - KEPT, key=_TIME)]

    def parent_at(self, time: float) -> str:
        return self._samples[max(self._last_until(time), 0)].parent

    def pose_at(self, time: float) -> Array:
        if (index := self._last_until(time)) < 0:
            raise FrameError(f"TF does not have frame {self._name[:60]!r} that far back")
        before, after = self._samples[index], self._samples[min(index + 1, len(self._samples) - 1)]
        if before is after or before.parent != after.parent:
            return pose_from_quaternion(before.position, before.quaternion)
        share = max(time - before.time, 0.0) / (after.time - before.time)
        position = [
            a + share * (b - a) for a, b in zip(before.position, after.position, strict=True)
        ]
        return pose_from_quaternion(position, _slerp(before.quaternion, after.quaternion, share))

    def _last_until(self, time: float) -> int:
        return bisect.bisect_right(self._samples, time + INSTANT, key=_TIME) - 1


def _slerp(first: Sequence[float], second: Sequence[float], share: float) -> list[float]:
    """Not of unit length."""
    pairs = list(zip(first, second, strict=True))
    lengths = math.hypot(*first), math.hypot(*second)
    cosine = sum(a * b for a, b in pairs) / (lengths[0] * lengths[1])
    angle = math.acos(min(abs(cosine), 1.0)) or 1.0e-9
    leaving = math.sin((1 - share) * angle) / (angle * lengths[0])
    coming = math.copysign(math.sin(share * angle), cosine) / (angle * lengths[1])
    return [leaving * a + coming * b for a, b in pairs]


class Way(NamedTuple):
    """The links from each of two frames up to their nearest common ancestor, by name."""

    up: dict[str, Link]
    down: dict[str, Link]

    @property
    def links(self) -> dict[str, Link]:
        return self.up | self.down

    def pose_at(self, time: float) -> Array:
        """Of the first frame in the second."""
        first, second = np.eye(4), np.eye(4)
        for link in self.up.values():
            first = link.pose_at(time).dot(first)
        for link in self.down.values():
            second = link.pose_at(time).dot(second)
        return np.asarray(np.linalg.solve(second, first), float) if self.down else first


class FrameTree:
    """Below the `anchor`, nothing matters that is said of its parents, not even a loop."""

    def __init__(self, anchor: str = "") -> None:
        self.links: dict[str, Link] = {}
        self._anchor = anchor

    def __iter__(self) -> Iterator[str]:
        yield from self.links
        yield from (link.parent_at(math.inf) for link in self.links.values())

    def add(self, frame: str, sample: Sample) -> None:
        """A sample at infinity is static. Raises ValueError for one that tf2 would ignore."""
        if not (frame and sample.parent) or frame == sample.parent:
            raise ValueError("its parent has no name, or the same")
        if not all(map(math.isfinite, sample.position)):
            raise ValueError("its position is NaN or infinite")
        if not 1e-6 < math.hypot(*sample.quaternion) < 1e6:
            raise ValueError("its quaternion is zero or NaN")
        if sample.time == math.inf:
            pose = pose_from_quaternion(sample.position, sample.quaternion)
            self.links[frame] = Fixed(sample.parent, pose)
        elif isinstance(link := self.links.get(frame), Moving):
            link.add(sample)
        else:
            self.links[frame] = Moving(frame, sample)

    def way(self, frame: str, into: str, time: float = math.inf) -> Way:
        for end in (self._anchor, ""):
            (up, top), (down, other_top) = (self.ancestry(f, time, end) for f in (frame, into))
            if top == other_top:
                break
        else:
            raise FrameError(
                f"TF does not connect frame {frame[:60]!r} to {into[:60]!r}: "
                f"their trees end at {top[:60]!r} and {other_top[:60]!r}"
            )
        for shared in up.keys() & down.keys():
            del up[shared], down[shared]
        return Way(up, down)

    def ancestry(
        self, frame: str, time: float = math.inf, end: str = ""
    ) -> tuple[dict[str, Link], str]:
        """The links from a frame up to its root or to `end`, and where they end."""
        links: dict[str, Link] = {}
        while frame != end and (link := self.links.get(frame)):
            if frame in links or len(links) > _MOST_DEPTH:
                raise FrameError(f"TF has a loop through frame {frame[:60]!r}")
            links[frame], frame = link, link.parent_at(time)
        return links, frame

    def lookup(self, frame: str, into: str, time: float = math.inf) -> Array:
        """At `time`, or at the last time before it for which every link between them is known.

        So a marker that a moving camera saw a moment ago goes with the camera's pose then.
        """
        links = self.way(frame, into, time).links.values()
        time = min([time, *(link.newest for link in links)])
        return self.way(frame, into, time).pose_at(time)
