"""A move until a force sensor feels contact. It is a stream, so it ends if its sender hangs."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from typing import NamedTuple

import numpy as np

from festo_driver.control.commands import Cancel, Ending, Outcome, Twist
from festo_driver.control.paths.spline import Array
from festo_driver.control.probe import Guard, Probe, Sample
from festo_driver.cycle.link import OFFLINE, BaseLink
from festo_driver.errors import MotionFailed, Refused
from festo_driver.services.kinematics import Kinematics

PERIOD = 0.02
_SENDER = "guarded move"
# Enough snapshots to look back over the longest stop.
_HISTORY = 5000


class Touch(NamedTuple):
    time: float
    positions: list[float]
    distance: float
    wrench: Array


class GuardedRun:
    """Its owner adds snapshots to `history`, and calls `step` every PERIOD and `feel` for each
    sample, all on one thread. `outcome` is that of the stream, and comes at standstill."""

    def __init__(
        self,
        link: BaseLink,
        kinematics: Kinematics,
        guard: Guard,
        direction: Sequence[float],
        frame: str,
        on_that_thread: Callable[[Callable[[], None]], object],
    ) -> None:
        self._link, self._gantry, self._guard = link, kinematics.gantry, guard
        self._on_that_thread = on_that_thread
        self._probe = Probe(guard, kinematics.config.cycle.stream_timeout, link.now())
        unit = _unit(direction)
        if (snapshot := link.snapshot) is None:
            raise Refused(OFFLINE)
        if link.status and (source := link.status.source) != "hold":
            raise Refused(f"the robot is busy ({source}); wait for it, or stop it first")
        self.history = deque([snapshot], maxlen=_HISTORY)
        start = self._gantry.forward(snapshot.position)
        axes = kinematics.frames.pose_for(frame, snapshot.position)
        self._start, self._direction = start[:3, 3], axes[:3, :3] @ unit
        self.outcome: Future[Outcome] = Future()
        self.progress = 0.0
        self._ticket = 0
        self._braking_for = ""
        self._contact: Sample | None = None

    def begin(self) -> Future[str | None]:
        """Claim the robot, at standstill. The future has the cycle's refusal, if any."""
        # A goal is a new decision, so the restart interlock is not meant for it.
        self._link.send(Twist(_SENDER, (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)))
        return self._send(0.0)

    def _send(self, speed: float) -> Future[str | None]:
        x, y, z = (speed * self._direction).tolist()
        ticket = self._link.send(Twist(_SENDER, (x, y, z, 0.0, 0.0, 0.0), hold=True))
        self._ticket = ticket.number
        ticket.outcome.add_done_callback(
            lambda done: self._on_that_thread(partial(self._take_outcome, done.result()))
        )
        return ticket.refusal

    def _take_outcome(self, outcome: Outcome) -> None:
        if outcome.ending is Ending.REPLACED or self.outcome.done():
            return
        if outcome.ending is not Ending.REFUSED:
            self.outcome.set_result(outcome)
            self.brake("")  # a command that was already on its way may have begun a new stream
        else:
            # The last command that counted still runs, and its outcome is yet to come.
            self.brake(outcome.message)

    def step(self) -> None:
        snapshot = self.history[-1]
        if self._braking_for or self.outcome.done():
            return
        distance = self._distance(snapshot.position)
        try:
            self._send(self._probe.speed(self._link.now(), distance, snapshot.limit))
        except MotionFailed as failure:
            self.brake(str(failure))
        self.progress = min(max(distance / self._guard.max_distance, 0.0), 1.0)

    def feel(self, sample: Sample) -> None:
        if self._braking_for:
            return
        try:
            self._contact = self._probe.feel(self._link.now(), sample)
        except MotionFailed as failure:
            self.brake(str(failure))
        if self._contact:
            self.brake("contact")

    def brake(self, reason: str) -> None:
        self._braking_for = self._braking_for or reason
        self._link.send(Cancel(self._ticket))

    def _distance(self, joints: list[float]) -> float:
        return float((self._gantry.forward(joints)[:3, 3] - self._start) @ self._direction)

    def touch(self) -> Touch:
        """Once there is an outcome. Raises MotionFailed if it was no contact."""
        outcome = self.outcome.result()
        if outcome.ending is Ending.SUCCEEDED:
            late = "the servo node was too slow to keep the move going"
            raise MotionFailed(self._braking_for or late)
        if outcome.ending is not Ending.CANCELED:
            raise MotionFailed(outcome.message)
        if self._contact is None:
            raise MotionFailed(self._braking_for)
        history, (time, wrench) = self.history.copy(), self._contact
        times, positions = [s.time for s in history], np.array([s.position for s in history])
        joints = [float(np.interp(time, times, column)) for column in positions.T]
        return Touch(time, joints, self._distance(joints), wrench)


def _unit(vector: Sequence[float]) -> Array:
    values = np.array(vector)
    if not 1e-9 < abs(values).max() < 1e9:
        raise Refused(f"the direction must be finite and not zero, not {values.tolist()}")
    unit: Array = values / np.linalg.norm(values)
    return unit
