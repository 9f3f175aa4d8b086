"""What crosses the link besides the supervisor's own commands and outcomes."""

import math

from msgspec import Struct

from festo_driver.control.commands import Command, Message, Outcome
from festo_driver.control.power import State

EVERY_CYCLE = math.inf
# Waking a node costs the cycle more than telling it, so those that only watch are woken less.
WATCHING = 60.0


class Hello(Message, frozen=True):
    name: str
    snapshot_rate: float = 0.0  # from 1 Hz, to the nearest whole number of cycles; 0 for none
    essential: bool = False  # users stop the robot through it, so its death is a fault
    traces: bool = False  # wants a Trace of every cycle

    def cycles_between_snapshots(self, period: float) -> int:
        return max(round(1 / (self.snapshot_rate * period)), 1) if self.snapshot_rate >= 1 else 0


class NoteRefusal(Message, frozen=True):
    """A node turned a goal down; the status shows why."""

    reason: str


class RelaySdo(Message, frozen=True):
    """One SDO frame from a tool. The outcome's data is the response, or empty if none came."""

    node_id: int
    request: bytes


class RelayNmt(Message, frozen=True):
    node_id: int
    command: int


class GoSilent(Message, frozen=True):
    """Send nothing for longer than the guard time, as a dead PC would. Only during a nudge."""


class ReadConfig(Message, frozen=True):
    """The outcome's data is the configuration in use, as JSON."""


class ReadStatus(Message, frozen=True):
    """The outcome's data is what `festo status --json` prints."""


EngineCommand = Command | ReadConfig | NoteRefusal | RelaySdo | RelayNmt | GoSilent


class Request(Struct, frozen=True, array_like=True):
    ticket: int
    command: EngineCommand | Hello | ReadStatus


class Accepted(Message, frozen=True):
    ticket: int


class Snapshot(Message, frozen=True):
    """One cycle's numbers. `reference` is where the robot should be at `time`."""

    time: float  # of the cycle's SYNC, on the monotonic clock
    valid: bool  # every drive is heard
    position: list[float]  # an estimate while answers are late
    velocity: list[float]
    reference: list[float]
    reference_velocity: list[float]
    output: list[float]
    output_velocity: list[float]
    ticket: int
    progress: float
    rate: float
    limit: str  # what is holding a stream back
    offset: list[float]  # the correction that `reference` includes
    offset_preview: list[float]
    time_from_start: float = 0.0  # of `reference`, on the running trajectory's own clock
    commanded: tuple[float, ...] = ()  # the last set-point without `offset`: plans start here
    override: float = 1.0
    paused: bool = False
    stopped_at: float = 0.0  # the latest stop or fault, on the clock of `time`
    measured_at: float = 0.0  # the time of the newest measurement, which a cycle may repeat
    measured: tuple[float, ...] = ()  # the positions then


class Trace(Message, frozen=True):
    """All of one cycle, for recordings. A client that falls far behind misses some."""

    number: int
    snapshot: Snapshot
    lateness: float  # of SYNC
    duration: float  # from SYNC to the last command
    frames: bytes  # see drive/tap.py
    last: bool  # the cycle ends after this one, because it was told to


class AxisStatus(Struct, frozen=True, array_like=True):
    online: bool
    powered: bool
    homed: bool
    drive_state: str
    statusword: int
    error: str


class Status(Message, frozen=True):
    """Sent on every change. One of the target-reached bit alone waits for the next Statistics."""

    state: State
    ready: bool
    simulated: bool
    source: str
    speed_cap: float
    axes: tuple[AxisStatus, ...]
    last_fault: str
    last_refusal: str
    clients: tuple[str, ...]


class Statistics(Message, frozen=True):
    """Sent once a second. Counters run from the start; times are over the last ten seconds."""

    counters: dict[str, int]
    jitter_p99: float
    jitter_max: float
    bus_load: float
    real_time: bool
    nmt_states: tuple[int, ...] = ()  # by node guarding; 0 for a drive that is not guarded
    answer_delay: float = 0.0  # from SYNC to the slowest drive's latest answer


Report = Accepted | Outcome | Snapshot | Status | Statistics | Trace
