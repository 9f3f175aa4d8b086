"""Getting on to a trajectory from the last commanded state, without a jump.

The trajectory itself is never changed. Short splines are added to it: a lead-in to its first
point, or an offset that fades if it starts at once and slightly off the present position.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from festo_driver.config import Joint
from festo_driver.control.commands import FollowPath
from festo_driver.control.envelope import Envelope
from festo_driver.control.spline import AXES, Array, Spline
from festo_driver.errors import Refused

# A first point that is due within this time counts as "here and now". It is also how old a
# sender's idea of a moving robot's position may be.
IMMEDIATE = 0.1
SHORTEST_FADE = 0.15
# A long quintic that starts with the present acceleration would swing far out.
LONGEST_ACCELERATION_MATCH = 0.25
_CHECK_POINTS = np.linspace(0.0, 1.0 - 1e-9, 49)
_REST = np.zeros(AXES)


class Entry:
    """`state` is (derivative, axis) in the trajectory's own time, of which it is now `time`."""

    def __init__(
        self, joints: Sequence[Joint], envelope: Envelope, goal: FollowPath, state: Array
    ) -> None:
        self._joints, self._envelope, self._goal = joints, envelope, goal
        self._held = np.zeros(AXES, bool)
        self._held[list(goal.held_axes)] = True
        self._state = np.where(self._held, 0.0, state)
        self._held_state = state - self._state
        self._braking = np.array([joint.planning.acceleration for joint in joints])

    def plan(self, time: float) -> tuple[float, list[Spline]]:
        """The time at which to start, and the splines to add up. Refuses if there is no way."""
        path, reason = self._goal.spline, ""
        for start, additions in self._candidates(time):
            if self._held.any():
                additions.append(self._stop(start, self._held_state))
            end = max(spline.end for spline in additions)
            times = start + (end - start) * _CHECK_POINTS
            samples = sum((each.sample_many(times) for each in additions), path.sample_many(times))
            violation = self._envelope.violation(samples, "on the way to the first point")
            if not violation:
                return start, [path, *additions]
            reason = reason or violation
        raise Refused(reason)

    def _candidates(self, time: float) -> Iterator[tuple[float, list[Spline]]]:
        first = self._goal.spline.start
        if first - time > 1e-4:
            yield time, [self._lead_in(time, self._state)]
        if first - time > IMMEDIATE:
            # A slow lead-in coasts a long way, maybe out of range: shed the speed first.
            stop = self._stop(time, self._state)
            at_rest = np.array([self._state[0], _REST, _REST])
            travel = np.array(stop.sample(stop.end)[0]) - self._state[0]
            stop.coefficients[0, :, 0] -= self._state[0] + travel
            at_rest[0] += travel
            yield time, [stop, self._lead_in(time, at_rest)]
            return
        start = max(time, first)
        offset = self._state - np.array(self._goal.spline.sample(start))
        self._refuse_if_far(offset[0], time)
        duration = self._fade_time(offset)
        for span in (duration, 2 * duration):
            fade = Spline.through((start, start + span), (offset[0], _REST), (offset[1], _REST))
            yield start, [fade]

    def _lead_in(self, time: float, state: Array) -> Spline:
        path = self._goal.spline
        position, velocity, acceleration = path.sample(path.start)
        begin = state[2] if path.start - time <= LONGEST_ACCELERATION_MATCH else _REST
        return Spline.through(
            (time, path.start),
            (state[0] - position, _REST),
            (state[1], velocity),
            np.array((begin, acceleration)) if self._goal.quintic_start else None,
        )

    def _stop(self, time: float, state: Array) -> Spline:
        position, velocity, _ = state
        lower, upper = np.array([joint.range for joint in self._joints]).T
        room = np.maximum(np.where(velocity > 0, upper - position, position - lower), 1e-9)
        longest = (2 * room / np.maximum(abs(velocity), 1e-12)).min()
        duration = max(min((abs(velocity) / self._braking).max(), longest), 1e-3)
        ends = (position, position + velocity * duration / 2)
        return Spline.through((time, time + duration), ends, (velocity, _REST))

    def _refuse_if_far(self, offset: Array, time: float) -> None:
        for joint, off, speed in zip(self._joints, abs(offset), abs(self._state[1]), strict=True):
            if off > joint.tolerance.start + speed * IMMEDIATE:
                late = time - self._goal.spline.start
                remedy = (
                    f"its stamp lies {late:.2f} s back; use a zero stamp to start now"
                    if late > IMMEDIATE
                    else "start at the present position, or give the first point time"
                )
                raise Refused(
                    f"the trajectory starts {joint.show(off)} from where {joint.name} is, "
                    f"more than the limit of {joint.show(joint.tolerance.start)}; {remedy}"
                )

    def _fade_time(self, offset: Array) -> float:
        """Long enough for the fade to use only half of what planners leave of the limits."""
        planned = np.array([joint.planning.velocity for joint in self._joints])
        velocity = (self._envelope.velocity - planned) / 2
        acceleration = (self._envelope.acceleration - self._braking) / 2
        distance, speed = abs(offset[0]), abs(offset[1])
        gentle = np.sqrt(6 * distance / acceleration) + 4 * speed / acceleration
        return float(max(SHORTEST_FADE, gentle.max(), (1.5 * distance / velocity).max()))
