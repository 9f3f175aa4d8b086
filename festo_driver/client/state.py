"""What the client reports, as plain values."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from festo_driver.programs.segments import Segment


@dataclass(frozen=True)
class AxisState:
    name: str
    node_id: int
    online: bool
    powered: bool
    homed: bool
    drive_state: str
    statusword: int
    error: str


@dataclass(frozen=True)
class RobotStatus:
    """The fields of festo_gantry/HardwareStatus."""

    state: str
    ready: bool
    simulated: bool
    active_source: str
    speed_cap: float
    axes: tuple[AxisState, ...]
    last_fault: str
    last_refusal: str

    @classmethod
    def _of(cls, message: Any) -> Self:
        axes = tuple(AxisState(**_values(AxisState, axis)) for axis in message.axes)
        return cls(**{**_values(cls, message), "axes": axes})


@dataclass(frozen=True)
class JointState:
    time: float  # of the measurement, as `Robot.time()` gives it
    positions: tuple[float, ...]
    velocities: tuple[float, ...]


@dataclass(frozen=True)
class MotionStatus:
    """The fields of festo_gantry/MotionStatus."""

    speed: float
    paused: bool
    busy: bool
    program: str
    line: int
    step: str

    @classmethod
    def _of(cls, message: Any) -> Self:
        return cls(**_values(cls, message))


@dataclass(frozen=True)
class Stretch:
    """From `start` to `end`, in seconds, one limit sets the pace. The tool speed has no axis."""

    start: float
    end: float
    axis: str
    limit: str

    @classmethod
    def _of(cls, given: Any) -> Self:
        return cls(float(given.start), float(given.end), given.axis or "", given.limit)


@dataclass(frozen=True)
class PlanReport:
    duration: float  # without the speed override, settling and outputs
    length: float  # of the tool's path
    limiting: tuple[Stretch, ...]  # empty for a program
    summary: str = ""  # of a program or a table: what was understood, in one line


@dataclass(frozen=True, eq=False)
class Route:
    segments: tuple[Segment, ...]  # for `follow_path`, with the same tool and speed
    points: NDArray[np.float64]  # (N, 3): the tool's way in base_link
    duration: float
    length: float


@dataclass(frozen=True, eq=False)
class TaughtPose:
    joints: tuple[float, ...]
    pose: NDArray[np.float64]  # of tool0 in base_link


@dataclass(frozen=True, eq=False)
class Taught:
    """By name. Tools are 4 x 4 poses in tool0, and work frames in base_link."""

    poses: dict[str, TaughtPose]
    tools: dict[str, NDArray[np.float64]]
    frames: dict[str, NDArray[np.float64]]

    @classmethod
    def _of(cls, entries: Iterable[tuple[str, str, NDArray[np.float64], Sequence[float]]]) -> Self:
        taught = cls({}, {}, {})
        for kind, name, pose, joints in entries:
            if kind == "pose":
                taught.poses[name] = TaughtPose(tuple(joints), pose)
            else:
                (taught.tools if kind == "tool" else taught.frames)[name] = pose
        return taught


@dataclass(frozen=True)
class StreamStatus:
    """The fields of festo_gantry/ServoStatus."""

    active: bool
    limit: str
    dropped: str


@dataclass(frozen=True, eq=False)
class Contact:
    """Everything is as at the stamp of the first sample that passed the threshold."""

    time: float  # as `Robot.time()` gives it
    pose: NDArray[np.float64]  # of tool0 in base_link
    positions: tuple[float, ...]
    distance: float
    force: tuple[float, float, float]  # less the tare, in the sensor's frame
    torque: tuple[float, float, float]

    @classmethod
    def _of(
        cls,
        time: float,
        pose: NDArray[np.float64],
        positions: Sequence[float],
        distance: float,
        wrench: Sequence[float],
    ) -> Self:
        x, y, z, about_x, about_y, about_z = wrench
        return cls(time, pose, tuple(positions), distance, (x, y, z), (about_x, about_y, about_z))


def _values(kind: Any, message: Any) -> dict[str, Any]:
    return {field.name: getattr(message, field.name) for field in fields(kind)}
