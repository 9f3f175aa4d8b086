"""The whole simulation in virtual time. It is deterministic for a given seed."""

import heapq
import math
from collections import deque
from collections.abc import Sized
from functools import partial
from random import Random
from typing import NamedTuple, TypedDict

from festo_sim.adapter import Adapter
from festo_sim.clock import NEVER, TICK, Clock
from festo_sim.drive.node import Drive
from festo_sim.faults import Injector
from festo_sim.frames import Frame
from festo_sim.geometry import Array
from festo_sim.instruments import Instruments
from festo_sim.mechanics import Mechanics
from festo_sim.plant import Plant
from festo_sim.settings import Load, Settings
from festo_sim.trace import Trace, to_rows
from festo_sim.wire import Wire

_MOST_LOGGED_FRAMES = 1_000_000


class HardStopHit(NamedTuple):
    time: float
    joint: str
    position: float
    velocity: float


class JointState(TypedDict):
    position: float
    velocity: float
    powered: bool
    brake_closed: bool
    referenced: bool
    state: str
    statusword: int
    mode: int
    nmt: str
    errors: list[str]
    saves: int
    ignored_nmt_frames: int


class Simulator:
    """In virtual time, which passes only in `advance_to` and a VirtualBus's `recv`.

    A seed always gives the same run. The trace keeps the last ten minutes, a row each millisecond,
    and the frame log the last million frames; `festo_sim.capture.write_pcap` writes those for
    Wireshark.
    """

    def __init__(self, settings: Settings, seed: int = 0) -> None:
        self.settings = settings
        self.hard_stop_hits: list[HardStopHit] = []
        self.clock = Clock()
        self.wire = Wire(self.clock, settings.bit_rate)
        self.wire.adapter = Adapter(self.clock, settings.adapter.delay, settings.adapter.batch)
        self.trace: Trace | None = None
        random = Random(seed)
        self._drives: dict[str, Drive] = {}
        for name, joint in settings.joints.items():
            plant = Plant(joint, self.clock, partial(self._record_hit, name))
            self._drives[name] = Drive(joint, self.clock, self.wire, plant, random)
        self._plants = [drive.plant for drive in self._drives.values()]
        self._motions = [drive.axis.motion for drive in self._drives.values()]
        self._injector = Injector(self._drives, self.wire)
        self.mechanics = Mechanics(settings)
        self.instruments = Instruments(settings, seed)

    @property
    def time(self) -> float:
        return self.clock.now

    def advance_to(self, time: float, until_filled: Sized = ()) -> None:
        """Runs to `time`, or only until `until_filled` holds something. Time never runs back."""
        clock, wire = self.clock, self.wire
        timers = clock.timers
        while not until_filled:
            if wire.contenders and wire.busy_until == NEVER:
                wire.start_frame()
            # The loop of the whole simulation, in which `min` would cost as much as all the rest.
            due = clock.next_tick if clock.next_tick < wire.busy_until else wire.busy_until
            if timers[0][0] < due:
                due = timers[0][0]
            if due > time or due == NEVER:
                if clock.now < time < NEVER:
                    clock.now = time
                return
            clock.now = due
            if due == clock.next_tick:
                self._tick(due)
            elif due == wire.busy_until:
                wire.finish_frame()
            else:
                heapq.heappop(timers)[2]()

    def positions(self) -> list[float]:
        return [plant.position() for plant in self._plants]

    def velocities(self) -> list[float]:
        return [plant.velocity() for plant in self._plants]

    def flange_pose(self) -> Array:
        """The true 4x4 pose of the flange in base_link."""
        return self.mechanics.flange_pose(self.positions())

    def measure(self) -> Array:
        """A noisy reading of the tracker: the 4x4 pose of its target, in its own frame."""
        return self.instruments.track(self.flange_pose())

    def sense_wrench(self) -> Array:
        """A noisy reading of force and torque on the flange, payload included, in its own axes."""
        flange = self.flange_pose()
        wrench = self.mechanics.wrench(flange)
        wrench[:3] += self.mechanics.inertia()
        return self.instruments.sense(flange, wrench)

    def set_load(self, **load: object) -> None:
        """Takes the keys of `load` in config/sim.yaml; those left out are zero."""
        self.mechanics.set_load(Load.model_validate(load))

    def state(self) -> dict[str, JointState]:
        return {name: _state_of(drive) for name, drive in self._drives.items()}

    def inject(self, name: str, joint: str | None = None) -> None:
        self._injector.inject(name, joint)

    def clear(self) -> None:
        """Removes every cause. Errors that the drives have latched still need a fault reset."""
        self._injector.clear()

    def start_trace(self) -> None:
        self.trace = Trace()
        self.clock.start_ticking()

    def stop_trace(self) -> None:
        self.trace = None

    def take_trace(self) -> list[tuple[float, ...]]:
        """The rows (time, q1, ..., q6) since the start or the last take. Recording goes on."""
        return to_rows(self.trace.take_blocks(), len(self._plants)) if self.trace else []

    def start_frame_log(self) -> None:
        self.wire.log = deque(maxlen=_MOST_LOGGED_FRAMES)

    def take_frame_log(self) -> list[Frame]:
        """The frames on the wire since the start or the last take. Logging goes on."""
        if self.wire.log is None:
            return []
        frames = list(self.wire.log)
        self.wire.log.clear()
        return frames

    def _tick(self, now: float) -> None:
        clock = self.clock
        needed = self.trace is not None
        for motion in self._motions:
            if motion.awake:
                motion.tick(now)
                needed = True
        if self.mechanics.imperfect:
            plants = self._plants
            self.mechanics.tick(
                [plant.position_at_tick for plant in plants],
                [plant.velocity_at_tick for plant in plants],
            )
            needed = needed or self.mechanics.ringing
        clock.last_tick = now
        clock.next_tick = (math.floor(now / TICK + 0.5) + 1) * TICK if needed else NEVER
        if self.trace is not None:
            self.trace.add(now, [plant.position_at_tick for plant in self._plants])

    def _record_hit(self, joint: str, position: float, velocity: float) -> None:
        self.hard_stop_hits.append(HardStopHit(self.time, joint, position, velocity))


def _state_of(drive: Drive) -> JointState:
    axis = drive.axis
    return JointState(
        position=drive.plant.position(),
        velocity=drive.plant.velocity(),
        powered=axis.powered,
        brake_closed=drive.settings.has_brake and axis.motion.mode is None,
        referenced=axis.motion.servo.referenced,
        state=axis.state.name.lower(),
        statusword=drive.status.statusword(),
        mode=axis.mode_number,
        nmt=drive.nmt_state.name.lower(),
        errors=[error.number for error in axis.errors.active],
        saves=drive.saves,
        ignored_nmt_frames=drive.ignored_nmt_frames,
    )
