"""That a stop ends in time, and is answered only once the measured robot stands."""

from collections.abc import Sequence

import numpy as np

from festo_driver.config import RobotConfig
from festo_driver.control.axis import Axis
from festo_driver.control.commands import Ending, Outcome
from festo_driver.control.safety.obstacles import Obstacles

# A stop may take this many times as long as the slowest axis would need by itself.
PATIENCE = 1.5
_HARD_SHARE = 0.9
# For a drive to hear of a halt, and for us to see it, with a frame lost on the way.
_HALTING_CYCLES = 8
_HALTING_SLACK = 0.05  # of the speed limit
# From the end of braking to standstill, on top of the time to close a following error.
_SETTLING_TIME = 0.5
# Braking takes a fraction of this; the rest is for drives that must lock on to SYNC again.
STOP_TIMEOUT = 8.0


class Bailout:
    """Brakes in a straight line once braking along the path would end too late.

    Slowing a path's clock needs acceleration to spare, and a path that weaves leaves none.
    """

    def __init__(
        self, axes: Sequence[Axis], obstacles: Obstacles, period: float, braking_time: float
    ) -> None:
        self._axes, self._obstacles, self._period = axes, obstacles, period
        self._left = PATIENCE * braking_time
        self._braking = False

    def step(self) -> float | None:
        """None to stay on the path. Else it made a set-point, with this share of the speed."""
        axes, period = self._axes, self._period
        needed = max(abs(a.velocity) / (_HARD_SHARE * a.joint.hard.acceleration) for a in axes)
        self._left -= period
        self._braking = self._braking or (needed > self._left and self._is_clear(needed))
        if not self._braking:
            return None
        share = 1 - period / needed if needed > period else 0.0
        for axis in axes:
            travel = axis.velocity * (1 + share) / 2 * min(period, needed)
            axis.demand(axis.position + travel, axis.velocity * share)
        return share

    def _is_clear(self, time: float) -> bool:
        """The path was checked against the boxes, so it is kept until the straight way is free."""
        here = np.array([axis.position + axis.offset for axis in self._axes])
        end = here + [axis.velocity * time / 2 for axis in self._axes]
        return self._obstacles.is_clear(np.array([here, end]))


class StopWatch:
    """Holds the requests to stop until they can be answered, and times every stop or cancel."""

    def __init__(self, axes: Sequence[Axis], config: RobotConfig) -> None:
        self._axes, self._period = axes, config.cycle.period
        self._settling_time = _SETTLING_TIME + config.cycle.following_time
        self._tickets: list[int] = []
        self._trouble = ""
        self._began = self._braked_until = 0.0
        self._speeds: dict[Axis, list[float]] = {}  # of drives that were told to halt

    @property
    def waiting(self) -> bool:
        return bool(self._tickets)

    def request(self, ticket: int) -> None:
        self._tickets.append(ticket)

    def note_fault(self, reason: str) -> None:
        if self._tickets:
            self._trouble = self._trouble or f"the drives were quick-stopped: {reason}"

    def overdue(self, now: float, stopping: bool, braking: bool) -> str:
        """Call this in every cycle. `braking`: the robot is still meant to move."""
        axes = self._axes
        if not (stopping or self._tickets):
            self._began = self._braked_until = now
            self._speeds.clear()
            return ""
        if braking:
            self._braked_until = now
        for axis in axes:
            if not self._is_halting(axis):
                return f"{axis.joint.name}: does not brake when it is told to halt"
            moves = axis.feedback.online and not axis.observer.still
            if moves and now - self._braked_until > self._settling_time + axis.settling_time:
                return f"{axis.joint.name}: does not stand still after a stop"
        if now - self._began > STOP_TIMEOUT:
            return f"the robot did not come to rest within {STOP_TIMEOUT:g} s of a stop"
        return ""

    def _is_halting(self, axis: Axis) -> bool:
        """No following error shows a drive that carries on with a motion of its own.

        Time is counted in answers, so that a stall of the PC is not held against a drive.
        """
        if not ((job := axis.command.job) and axis.observer.measured):
            return True
        speeds = self._speeds.setdefault(axis, [])
        speeds.append(abs(axis.observer.velocity))
        lost = (len(speeds) - _HALTING_CYCLES) * self._period * job.acceleration / PATIENCE
        left = max(max(speeds[:_HALTING_CYCLES]) - lost, 0.0)
        return speeds[-1] <= left + _HALTING_SLACK * axis.max_velocity

    def answers(self, busy: bool, gave_up: str) -> list[Outcome]:
        """`busy`: something has yet to end. `gave_up`: why there will be no standstill."""
        if not self._tickets:
            return []
        heard = [axis for axis in self._axes if axis.feedback.online]
        if not gave_up and (busy or not all(axis.stands for axis in heard)):
            return []
        for axis in self._axes:
            if axis.feedback.problem and axis not in heard:
                gave_up = f"{axis.joint.name} may still move: {axis.feedback.problem}"
        failure = f"{gave_up}; press the emergency stop" if gave_up else self._trouble
        ending = Ending.FAULT if failure else Ending.SUCCEEDED
        tickets, self._tickets, self._trouble = self._tickets, [], ""
        return [Outcome(ticket, ending, failure or "stopped") for ticket in tickets]
