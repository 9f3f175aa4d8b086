"""What can be asked of the supervisor, and how it answers. These cross the link as they are."""

from enum import Enum

from msgspec import Struct

from festo_driver.control.paths.spline import Spline


class Message(Struct, tag=True, frozen=True, array_like=True):
    pass


class Enable(Message, frozen=True):
    pass


class Disable(Message, frozen=True):
    """Brake, then switch off."""


class Stop(Message, frozen=True):
    """Brake whatever moves, and stay on."""

    reason: str = "stopped by request"


class Resume(Message, frozen=True):
    """The operator's word: end a pause, and let the senders that a stop holds go on."""


class Reset(Message, frozen=True):
    pass


class Cancel(Message, frozen=True):
    """Brake one motion, if it is still the active one."""

    ticket: int


class SetSpeed(Message, frozen=True):
    """Run trajectories at this share of their speed; 0 pauses them on the path."""

    factor: float


class Override(Message, frozen=True):
    """The operator's speed and pause, on top of SetSpeed. None leaves one as it is."""

    speed: float | None = None
    paused: bool | None = None


class Home(Message, frozen=True):
    axes: tuple[int, ...]


class Tolerances(Struct, frozen=True, array_like=True):
    """One value for each axis; infinity checks nothing."""

    path_position: tuple[float, ...]
    path_velocity: tuple[float, ...]
    goal_position: tuple[float, ...]
    goal_velocity: tuple[float, ...]
    goal_time: float


class Window(Struct, frozen=True, array_like=True):
    """The points of a topic message that may be one of a stream."""

    times: list[float]
    positions: list[list[float]]
    has_velocities: bool
    refusal: str = ""  # why the message cannot run on its own; its spline then only rests


class FollowPath(Message, frozen=True):
    spline: Spline
    tolerances: Tolerances
    start_time: float | None = None  # of the spline's time 0, on the cycle's clock; None for now
    held_axes: tuple[int, ...] = ()  # these stay where they are; the spline is zero for them
    quintic_start: bool = False  # the first point came with accelerations
    streamed: bool = False  # from a topic, whose sender never learns of a stop
    live_target: bool = False  # one unstamped point from a topic, soon replaced by the next
    asked_at: float | None = None  # on the cycle's clock; a stop since then overrules the goal
    stretch: float = 1.0  # the spline's times over those that were asked for
    stretch_reason: str = ""
    window: Window | None = None
    remark: str = ""  # for the result of a success
    sender: str = "trajectory topic"  # of a streamed one
    since: float | None = None  # as in Stream


class QueryPath(Message, frozen=True):
    """Ask where the running trajectory will be at a time on the cycle's clock."""

    time: float


class ProfileMove(Message, frozen=True):
    targets: dict[int, float]
    relative: bool = False
    speed: float = 1.0


# A velocity for a sender that only waits. Zero would let it go on after a stop in that wait.
ALL_BUT_ZERO = 1e-9


class Stream(Message, frozen=True):
    """Positions to follow, or else velocities; with both, velocities are those of the targets."""

    sender: str
    positions: dict[int, float]
    velocities: dict[int, float]
    together: bool = False  # keep the axes on a line
    note: str = ""  # what the sender already had to leave out, for the status
    repeats: bool = False  # the sender never falls silent, but repeats its last command
    since: float | None = None  # when the sender began, or last left zero, on the cycle's clock

    @property
    def idle(self) -> bool:
        return not (self.positions or any(self.velocities.values()))


# A frame that travels with the tool, as its 4 x 4 pose in tool0, row by row. None stands for
# the origin of tool0 with the axes of base_link.
Mount = tuple[float, ...] | None


class Twist(Message, frozen=True):
    sender: str
    values: tuple[float, float, float, float, float, float]  # linear, then angular
    mount: Mount = None
    hold: bool = False  # keep the robot even at standstill, so as to hear of a stop
    since: float | None = None  # as in Stream

    @property
    def idle(self) -> bool:
        return not (self.hold or any(self.values))


class Correct(Message, frozen=True):
    """Add an offset to whatever is executing: joint values, or a shift and a rotation vector."""

    sender: str
    values: tuple[float, ...]
    cartesian: bool = False
    mount: Mount = None
    listen_only: bool = False
    since: float | None = None  # as in Stream
    topic: str = ""  # senders that share one take turns; the offsets of all others add up


class Nudge(Message, frozen=True):
    """A small, slow move of one axis: the only motion allowed before homing."""

    axis: int
    distance: float


class Trial(Message, frozen=True):
    """Move one axis on other gains, which it keeps until another motion or a switch-off."""

    axis: int
    gains: dict[str, float | bool]
    acceleration: float  # the hard limit that the gains were made for
    offsets: Spline  # from where it stands; the other axes stay put
    asked_at: float | None = None  # as in FollowPath


Motion = Home | FollowPath | ProfileMove | Stream | Twist | Nudge | Trial
Steer = Cancel | SetSpeed | Override | Resume | QueryPath
Command = Enable | Disable | Stop | Reset | Steer | Correct | Motion


class Ending(Enum):
    SUCCEEDED = "succeeded"
    REFUSED = "refused"
    CANCELED = "canceled"
    STOPPED = "stopped"
    REPLACED = "replaced"
    FAULT = "fault"
    OFF_PATH = "off path"
    OFF_GOAL = "off goal"


class Outcome(Message, frozen=True):
    """The end of a command. Every command gets exactly one."""

    ticket: int
    ending: Ending
    message: str = ""
    data: bytes = b""
    values: tuple[list[float], ...] = ()

    @property
    def succeeded(self) -> bool:
        return self.ending is Ending.SUCCEEDED
