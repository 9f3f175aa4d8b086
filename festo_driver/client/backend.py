"""What a Robot needs of the driver. `over_ros.py` and `in_process.py` each provide it.

Arguments have been checked, and are plain values. A call that is turned down raises Refused.
"""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from festo_driver.client.state import (
    Contact,
    JointState,
    MotionStatus,
    PlanReport,
    RobotStatus,
    Route,
    StreamStatus,
    Stretch,
    Taught,
)
from festo_driver.control.paths.waypoints import Waypoints
from festo_driver.control.probe import Guard
from festo_driver.programs.segments import PlanOptions, Segment
from festo_driver.programs.source import Source
from festo_kinematics.inputs import Array

# Longer than a status takes to follow the answer that it belongs to.
STATUS_DELAY = 2.0


@dataclass(frozen=True)
class Progress:
    share: float = 0.0
    limiting: Stretch | None = None
    line: int = 0
    step: str = ""


@dataclass(frozen=True)
class Result:
    succeeded: bool
    message: str = ""
    refused: bool = False  # a planned motion that never started
    line: int = 0
    plan: PlanReport | None = None
    contact: Contact | None = None


class Goal(Protocol):
    """It exists before it is sent, so that Ctrl-C can cancel it at any moment."""

    def send(self) -> None:
        """Returns once it is accepted."""

    def ask_to_cancel(self) -> None:
        """From any thread, without waiting."""

    @property
    def progress(self) -> Progress | None:
        """None until it has started."""

    @property
    def result(self) -> Result | None:
        """Only what is known already."""

    def has_ended(self) -> bool:
        """This may take a look whether a result can still come."""


class Backend(Protocol):
    timeout: float

    def close(self) -> None: ...

    def time(self) -> float:
        """On the clock of the stamps."""

    def now(self) -> float:
        """On a clock that never steps."""

    def sleep(self, seconds: float) -> None: ...

    def wait_for(self, condition: Callable[[], object], timeout: float | None) -> bool: ...

    def poll(self) -> None:
        """The script looks at a motion, and may do so until that changes."""

    def watch_for_stops(self) -> contextlib.AbstractContextManager[Callable[[], None]]:
        """Yields a function that raises if the robot has been stopped since."""

    def status(self) -> RobotStatus: ...

    def refusal_after(self, earlier: str) -> str:
        """Why a stream was just refused. `earlier` may be that reason again, or a stale one."""

    def motion_status(self) -> MotionStatus: ...

    def stream_status(self) -> StreamStatus: ...

    def joints(self) -> JointState: ...

    def velocity_limits(self) -> Mapping[str, float]:
        """By joint names, which may have a prefix."""

    def switch(self, verb: str) -> None:
        """Enable, disable, reset or stop."""

    def steer(self, verb: str) -> None:
        """Pause, resume or step."""

    def set_speed(self, speed: float) -> None: ...

    def jog(self, velocities: Mapping[str, float]) -> None: ...

    def twist(self, values: Sequence[float], frame: str) -> None: ...

    def forward(self, positions: Sequence[float]) -> Array: ...

    def inverse(self, pose: Array, seed: Sequence[float]) -> list[list[float]]: ...

    def pose(self, tool: str, frame: str) -> Array: ...

    def pose_at(self, time: float, frame: str, relative_to: str) -> Array: ...

    def teach(
        self, kind: str, name: str, pose: Array, touches: Sequence[str], tool: str, replace: bool
    ) -> str: ...

    def forget(self, kind: str, name: str) -> None: ...

    def taught(self) -> Taught: ...

    def route(self, move: Segment, options: PlanOptions, clearance: float) -> Route: ...

    def home(self, joints: Sequence[str]) -> Goal: ...

    def profile_move(self, targets: Mapping[str, float], relative: bool, speed: float) -> Goal: ...

    def trajectory(self, points: Waypoints, start_time: float | None) -> Goal: ...

    def path(self, segments: Sequence[Segment], options: PlanOptions) -> Goal: ...

    def program(self, source: Source, check_only: bool, paused: bool) -> Goal: ...

    def guarded_move(self, guard: Guard, direction: Sequence[float], frame: str) -> Goal: ...
