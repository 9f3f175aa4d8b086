"""What a following error looks like: the simplest drive that would have moved as this one did."""

import math
from collections import deque

import numpy as np

from festo_driver.config import Cycle
from festo_driver.control.axis import Axis
from festo_driver.control.paths.spline import Array
from festo_driver.control.signals import DRIVE_RAMP

BLOCKED = "is stalled or blocked, or its drive misses commands"
_REMEDY = "`festo tune` measures it"
_REMEMBERED = 0.8  # seconds
_FEWEST_SAMPLES = 8
_LAGS = np.arange(0.004, 0.16, 0.004)
_RAMP_SHARES = np.geomspace(0.03, 1.0, 24)  # the last is a sound drive
_SWINGS = 3
# An explanation must leave less than this share of the error unexplained.
_CONVINCING = 0.5


class Diagnosis:
    def __init__(self, axis: Axis, cycle: Cycle) -> None:
        self._axis, self._period = axis, cycle.period
        length = math.ceil(_REMEMBERED / cycle.period) * (cycle.tracking_law == "velocity")
        self._past: deque[tuple[float, ...]] = deque(maxlen=length)

    def note(self, now: float) -> None:
        """Call this in every cycle."""
        axis, observer = self._axis, self._axis.observer
        if axis.feedback.following:
            time = observer.sample_time or now
            self._past.append((now, axis.command.velocity, time, observer.sample, axis.error))
        elif self._past:
            self._past.clear()

    def cause(self) -> str:
        """Completes "check whether the axis ..."."""
        if len(self._past) < _FEWEST_SAMPLES:
            return BLOCKED
        sent, commands, times, positions, errors = np.array(self._past).T
        joint, lag = self._axis.joint, self._axis.gains.mean_lag
        sent = sent + self._period  # a command waits for the next SYNC
        ramps = DRIVE_RAMP * joint.hard.acceleration * _RAMP_SHARES
        ramped = _travel(_ramped(commands, ramps * self._period), sent)
        travel = ramped[-1]
        # What was commanded before our memory begins moved the first samples.
        known = times >= min(sent[0] + _LAGS[-1], times[len(times) // 2])
        times, positions = times[known], positions[known]
        expected = np.interp(times - lag, sent, travel)

        scale = np.cov(expected, positions)[0, 1] / max(np.var(expected, ddof=1), 1e-18)
        delayed = np.interp(times - lag - _LAGS[:, None], sent, travel)
        limited = np.array([np.interp(times - lag, sent, each) for each in ramped])
        as_late, late = _best(delayed - positions, (lag + _LAGS) * 1e3)
        as_limited, ramp = _best(limited - positions, ramps)
        as_scaled, reach = np.std(scale * expected - positions), float(f"{ramp:.2g}")
        misfit, cause = min(
            (as_scaled, f"has a wrong scale, at {scale:.0%} of the speed sent"),
            (as_late, f"is lagging, by about {late:.0f} ms and not {lag * 1e3:.0f}"),
            (as_limited, f"is acceleration limited, to about {joint.show(reach, '/s²')}"),
        )
        blocked = (_stuck(expected, times) - positions).std(axis=1).min()
        unexplained = _CONVINCING * np.std(expected - positions)
        if blocked <= min(misfit + joint.drive.resolution, unexplained):
            return BLOCKED
        if _swings(errors, joint.tolerance.goal) >= _SWINGS:
            return f"is oscillating on gains too high for its drive; {_REMEDY}"
        return f"{cause}; {_REMEDY}" if misfit < unexplained else BLOCKED


def _best(errors: Array, values: Array) -> tuple[float, float]:
    """The least RMS error and its value, of rows of errors and of all that lies between them."""
    errors = errors - errors.mean(axis=1, keepdims=True)
    start, change = errors[:-1], np.diff(errors, axis=0)
    shares = (-(start * change).sum(axis=1) / ((change**2).sum(axis=1) + 1e-30)).clip(0, 1)
    misfits = (start + shares[:, None] * change).std(axis=1)
    row = int(misfits.argmin())
    return float(misfits[row]), float(values[row] + shares[row] * (values[row + 1] - values[row]))


def _travel(velocities: Array, times: Array) -> Array:
    travel = np.zeros_like(velocities)
    travel[..., 1:] = np.cumsum(velocities[..., :-1] * np.diff(times), axis=-1)
    return travel


def _ramped(commands: Array, steps: Array) -> Array:
    """The mean velocity in each period, with one row for each largest step."""
    rows = [np.full_like(steps, commands[0])]
    for command in commands.tolist():
        rows.append(np.minimum(np.maximum(rows[-1] - steps, command), rows[-1] + steps))
    changes = np.diff(rows, axis=0)
    means: Array = (rows[1:] - changes * abs(changes) / (2 * steps)).T
    return means


def _stuck(travel: Array, times: Array) -> Array:
    """From each moment on: stopped dead, or else deaf and keeping its velocity."""
    since = np.maximum(times - times[:, None], 0.0)
    stopped = np.where(since > 0, travel[:, None], travel)
    velocities = np.append(0.0, np.diff(travel) / np.maximum(np.diff(times), 1e-9))
    return np.vstack((stopped, stopped + velocities[:, None] * since))


def _swings(errors: Array, notable: float) -> int:
    signs = np.sign(errors[abs(errors) > max(notable, abs(errors).max() / 10)])
    return int(np.count_nonzero(np.diff(signs)))
