"""Getting on to a trajectory from the last commanded state, without a jump.

The trajectory itself is never changed. Short splines are added to it: a lead-in to its first
point, or an offset that fades if it starts at once and slightly off the present position.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from festo_driver.config import Joint
from festo_driver.control.commands import FollowPath
from festo_driver.control.paths.envelope import MOST_STRETCH, Envelope, Excess
from festo_driver.control.paths.spline import AXES, Array, Spline
from festo_driver.errors import Refused

# A first point that is due within this time counts as "here and now". It is also how old a
# sender's idea of a moving robot's position may be.
IMMEDIATE = 0.1
SHORTEST_FADE = 0.15
# A cubic peaks at 1.5 times its mean speed, and senders of live targets do not allow for that.
_PEAK_TO_MEAN = 1.53
# A long quintic that starts with the present acceleration would swing far out.
LONGEST_ACCELERATION_MATCH = 0.25
_SHORTEST_STOP = 1e-3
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
        self._first = np.array(goal.spline.sample(goal.spline.start))
        self.stretched = Excess()  # what made the way to the first point take longer

    def plan(self, time: float) -> tuple[float, list[Spline]]:
        """The time at which to start, and the splines to add up. Refuses if there is no way."""
        excesses = []
        for start, additions in self._candidates(time):
            splines, excess = self._tried(start, additions)
            if not excess.reason:
                return start, splines
            excesses.append(excess)
        first, most = self._goal.spline.start, MOST_STRETCH / self._goal.stretch
        least = min(excesses)
        if first - time > IMMEDIATE and least.stretch <= most:
            # From rest the first is enough. A robot in motion may need more.
            for stretch in (least.stretch * 1.002, most):
                for start, additions in self._slow_lead_ins(first - stretch * (first - time)):
                    splines, excess = self._tried(start, additions)
                    if not excess.reason:
                        self.stretched = least._replace(stretch=stretch)
                        return start, splines
        raise Refused(excesses[0].refusal)

    def _tried(self, start: float, additions: list[Spline]) -> tuple[list[Spline], Excess]:
        if self._held.any():
            position, velocity, _ = self._held_state
            additions.append(_stop(start, position, velocity, self._stop_times(position, velocity)))
        path, ends = self._goal.spline, {spline.end for spline in additions}
        times = np.concatenate([start + (end - start) * _CHECK_POINTS for end in ends])
        samples = sum((each.sample_many(times) for each in additions), path.sample_many(times))
        return [path, *additions], self._envelope.excess_at(
            samples, "on the way to the first point"
        )

    def _candidates(self, time: float) -> Iterator[tuple[float, list[Spline]]]:
        first, live = self._goal.spline.start, self._goal.live_target
        if first - time > IMMEDIATE:
            for start in self._stretched(time) if live else (time,):
                yield from self._slow_lead_ins(start)
            return
        # Hitting each live target exactly would turn the noise in it into full acceleration.
        if first - time > 1e-4 and not live:
            yield time, [self._lead_in(time, self._state)]
        start = max(time, first)
        offset = self._state - np.array(self._goal.spline.sample(start))
        self._refuse_if_far(offset[0], time)
        duration = self._fade_time(offset)
        for span in (duration, 2 * duration):
            fade = Spline.through((start, start + span), (offset[0], _REST), (offset[1], _REST))
            yield start, [fade]

    def _stretched(self, time: float) -> tuple[float, ...]:
        """Earlier starts, for a live target that only a constant speed could reach in time."""
        first = self._goal.spline.start
        shortest = (abs(self._first[0] - self._state[0]) / self._envelope.velocity).max()
        if shortest > first - time:
            return (time,)
        span = max(first - time, _PEAK_TO_MEAN * float(shortest))
        return first - span, first - 1.6 * span

    def _slow_lead_ins(self, time: float) -> Iterator[tuple[float, list[Spline]]]:
        """One polynomial would carry a moving axis far past a point of rest: brake that axis."""
        position, velocity, _ = self._state
        span = self._goal.spline.start - time
        speed = np.maximum(abs(velocity), 1e-12)
        ahead = (self._first[0] - position) * np.sign(velocity)
        durations = np.maximum(self._stop_times(position, velocity), 2 * ahead / speed)
        swings = (speed * span > 3 * ahead) & (velocity != 0) & (durations <= span)
        braked = swings & (self._first[1] == 0)
        if braked.any():
            yield time, self._brake_and_lead_in(time, braked, durations)
        if not (braked.any() and self._goal.live_target):
            yield time, [self._lead_in(time, self._state)]
        if (swings != braked).any():
            yield time, self._brake_and_lead_in(time, swings, durations)

    def _brake_and_lead_in(
        self, time: float, braked: NDArray[np.bool_], durations: Array
    ) -> list[Spline]:
        velocity, durations = self._state[1] * braked, durations * braked
        travel = velocity * np.maximum(durations, _SHORTEST_STOP) / 2
        stop = _stop(time, -travel, velocity, durations)
        state = self._state * np.array([np.ones(AXES), ~braked, ~braked])
        state[0] += travel
        return [stop, self._lead_in(time, state)]

    def _lead_in(self, time: float, state: Array) -> Spline:
        path = self._goal.spline
        position, velocity, acceleration = self._first
        span = path.start - time
        begin = state[2] if span <= LONGEST_ACCELERATION_MATCH else _REST
        # To come to rest with any other acceleration, a quintic overshoots the point and returns.
        most = 20 * (state[0] - position) / span**2
        arriving = acceleration.clip(np.minimum(most, 0.0), np.maximum(most, 0.0))
        acceleration = np.where(velocity == 0, arriving, acceleration)
        return Spline.through(
            (time, path.start),
            (state[0] - position, _REST),
            (state[1], velocity),
            np.array((begin, acceleration)) if self._goal.quintic_start else None,
        )

    def _stop_times(self, position: Array, velocity: Array) -> Array:
        """At the planning limit, or harder where an end of travel is near."""
        lower, upper = np.array([joint.range for joint in self._joints]).T
        room = np.where(velocity > 0, upper - position, position - lower)
        speed = np.maximum(abs(velocity), 1e-12)
        gentle = np.minimum(speed / self._braking, 2 * room / speed)
        times: Array = np.maximum(gentle, speed / (0.99 * self._envelope.acceleration))
        return times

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


def _stop(time: float, position: Array, velocity: Array, durations: Array) -> Spline:
    """Each axis brakes evenly, in its own time."""
    durations = np.maximum(durations, _SHORTEST_STOP)
    knots = np.unique(np.append(durations, 0.0))
    knots = knots[np.append(np.diff(knots) > _SHORTEST_STOP / 100, True)]
    elapsed = np.minimum(knots[:, None], durations)
    left = 1 - elapsed / durations
    return Spline.through(
        time + knots, position + velocity * elapsed * (1 + left) / 2, velocity * left
    )
