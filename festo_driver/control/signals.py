"""What passes between control and a drive in each cycle, in metres, radians and seconds."""

from dataclasses import dataclass
from enum import Enum, auto

# The drives' own ramps are this much steeper than the hard limit: steep enough to follow any
# set-point, yet a bound on what a wrong one can do.
DRIVE_RAMP = 1.25
# In the problem of an interpolating drive whose SYNC was not steady enough.
LOST_LOCK = "lock on SYNC lost"


class Power(Enum):
    OFF = auto()  # brakes on the drive's own ramp first, so it is safe at any speed
    ON = auto()
    RESET = auto()  # stay off, set the drive up again if needed, and acknowledge its fault


@dataclass(frozen=True, eq=False)
class HomingJob:
    speed: float
    creep_speed: float
    acceleration: float


@dataclass(frozen=True, eq=False)
class ProfileJob:
    target: float
    velocity: float
    acceleration: float


# Motion that the drive generates itself. A new object is a new job.
Job = HomingJob | ProfileJob


class JobState(Enum):
    PREPARING = auto()
    ARMED = auto()  # waits for `go`, so that several drives can start in one cycle
    RUNNING = auto()
    DONE = auto()


@dataclass(slots=True)
class AxisCommand:
    power: Power = Power.OFF
    position: float = 0.0
    velocity: float = 0.0
    job: Job | None = None
    go: bool = False
    halt: bool = False
    doubt_reference: bool = False  # the next driver must not trust it either


@dataclass(slots=True)
class AxisFeedback:
    position: float = 0.0
    fresh: bool = False  # `position` is new, and it is known when it was measured
    age: float = 0.0  # from then to this cycle's SYNC
    online: bool = False
    busy: bool = True  # being set up or reset
    powered: bool = False
    following: bool = False  # obeys the position and velocity of AxisCommand
    referenced: bool = False
    job_state: JobState = JobState.PREPARING
    problem: str = ""  # stays until a reset succeeds
    objection: str = ""  # why the drive's own limits allow neither homing nor motion
    switch: str = ""  # says so while a limit switch blocks a direction
