"""A model of one drive's velocity loop, fitted to what it was sent and how its axis moved."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.optimize import least_squares

from festo_driver.config import Joint
from festo_driver.control.paths.spline import Array
from festo_driver.control.signals import DRIVE_RAMP
from festo_driver.errors import GantryError
from festo_kinematics.limits import clip

Spectrum = NDArray[np.complex128]

_STEP = 0.002
_RINGING_TIME = 3.0  # after the last command, or its tail would wrap round to the start
# Until then nobody knows on which flank of its backlash the axis stands.
_UNKNOWN_START = 0.5
_SCOUTING, _REFINING = 7, 40  # steps of the solver
_WORST_SCALE = 0.15
_WORST_RESIDUAL = 0.5  # of `tolerance.goal`
_NO_LIMIT = 0.9  # of the ramp that we give the drive


@dataclass(frozen=True)
class Recording:
    times: Array
    commands: Array  # the velocity sent after each SYNC
    positions: Array
    measured_at: Array

    def as_csv(self, joint: Joint) -> str:
        unit = "m" if joint.linear else "rad"
        positions = np.interp(self.times, self.measured_at, self.positions)
        rows = zip(self.times - self.times[0], self.commands, positions, strict=True)
        header = f"time [s],commanded velocity [{unit}/s],position [{unit}]\n"
        return header + "".join(f"{t:.6f},{v:.7f},{q:.7f}\n" for t, v, q in rows)


class Fit(NamedTuple):
    """Velocity follows scale e^(-s delay) (1 + s zero) over two lags of second order."""

    scale: float = 1.0
    delay: float = 0.0
    time: float = 0.01  # one over the loop's natural frequency, in rad/s
    damping: float = 0.7
    zero: float = 0.0
    slowness: float = 0.0  # one over the acceleration that it reaches
    dead_band: float = 0.0
    backlash: float = 0.0
    belt_time: float = 0.0  # zero for a rigid axis
    belt_damping: float = 0.1
    residual: float = 0.0  # RMS
    answer_delay: float = 0.0  # by which a measurement is older than the SYNC of its cycle

    @property
    def lag(self) -> float:
        poles = 2 * (self.damping * self.time + self.belt_damping * self.belt_time)
        return self.delay + poles - self.zero

    def response(self, omega: Array) -> Spectrum:
        s = 1j * omega
        loop = 1 + s * self.time * (2 * self.damping + s * self.time)
        belt = 1 + s * self.belt_time * (2 * self.belt_damping + s * self.belt_time)
        response: Spectrum = np.exp(-s * self.delay) * (1 + s * self.zero) / (loop * belt)
        return self.scale * response

    def acceleration_limit(self, joint: Joint) -> float | None:
        """None if the drive keeps up with any ramp that it is given."""
        limited = self.slowness * _NO_LIMIT * DRIVE_RAMP * joint.hard.acceleration > 1
        return 1 / self.slowness if limited else None


class Replay:
    """Where a model would be at the times `at`, for commands that each act from the next SYNC."""

    def __init__(self, times: Array, commands: Array, at: Array) -> None:
        self._starts, self._commands = times[1:] - times[0], commands[:-1]
        self._at = at - times[0]
        self._count = next_fast_len(math.ceil((self._starts[-1] + _RINGING_TIME) / _STEP), True)
        self._edges = np.arange(self._count + 1) * _STEP
        self._omega = math.tau * rfftfreq(self._count, _STEP)
        self._ramped = lru_cache(4)(self._ramp)

    def positions(self, fit: Fit) -> Array:
        sent = self._ramped(fit.slowness)
        sent = sent - sent.clip(-fit.dead_band, fit.dead_band)
        velocity = irfft(rfft(sent) * fit.response(self._omega), self._count)
        motor = np.interp(self._at, self._edges[1:], velocity.cumsum() * _STEP)
        half = fit.backlash / 2
        loads = itertools.accumulate(motor.tolist(), lambda q, to: clip(q, to - half, to + half))
        return np.fromiter(loads, float, len(motor))

    def _ramp(self, slowness: float) -> Array:
        """The mean velocity in each step, of a drive that ramps to each command."""
        velocity, times, velocities = 0.0, [0.0], [0.0]
        ends = [*self._starts[1:].tolist(), self._edges[-1]]
        for start, end, goal in zip(
            self._starts.tolist(), ends, self._commands.tolist(), strict=True
        ):
            needed = max(abs(goal - velocity) * slowness, 1e-9)
            taken = min(needed, end - start)
            times += start, start + taken
            velocities.append(velocity)
            velocity += (goal - velocity) * taken / needed
            velocities.append(velocity)
        knots = np.union1d(times, self._edges)
        speeds = np.interp(knots, times, velocities)
        travel = np.append(0.0, np.cumsum((speeds[1:] + speeds[:-1]) / 2 * np.diff(knots)))
        means: Array = np.diff(np.interp(self._edges, knots, travel)) / _STEP
        return means


class _Search:
    """Least squares from several starts, each with a bounded number of steps."""

    def __init__(self, recording: Recording, joint: Joint) -> None:
        self._replay = Replay(recording.times, recording.commands, recording.measured_at)
        self._counts = recording.measured_at > recording.times[0] + _UNKNOWN_START
        self._positions, self._unit = recording.positions, joint.drive.resolution
        self.least_slowness = least = 1 / (DRIVE_RAMP * joint.hard.acceleration)
        small = joint.tolerance.goal
        self._lowest = 0.05, 0.0, 2e-4, 0.02, 0.0, least, 0.0, 0.0, 2e-4, 0.02
        self._highest = 5.0, 0.12, 0.3, 5.0, 0.15, 30 * least, 30 * small, 30 * small, 0.3, 5.0

    def _errors(self, values: Array) -> Array:
        errors = (self._replay.positions(Fit(*values.tolist())) - self._positions)[self._counts]
        counts: Array = (errors - errors.mean()) / self._unit
        return counts

    def judged(self, fit: Fit) -> Fit:
        return fit._replace(residual=float(self._errors(np.array(fit)).std()) * self._unit)

    def improved(self, fit: Fit, steps: int) -> Fit:
        free = Fit._fields.index("residual" if fit.belt_time else "belt_time")
        bounds = self._lowest[:free], self._highest[:free]
        start = np.clip(fit[:free], *bounds)
        found = least_squares(self._errors, start, bounds=bounds, x_scale="jac", max_nfev=steps)
        return self.judged(Fit(*found.x.tolist()))

    def best(self, starts: list[Fit], good_enough: float) -> Fit:
        scouted = []
        for start in starts:
            scouted.append(self.improved(start, _SCOUTING))
            if scouted[-1].residual < good_enough:
                break
        leaders = sorted(scouted, key=_residual)[:2]
        return min((self.improved(each, _REFINING) for each in leaders), key=_residual)


def _residual(fit: Fit) -> float:
    return fit.residual


def fit_lag(recording: Recording, joint: Joint) -> Fit:
    """Raises GantryError, with the cause, for a drive that cannot be tuned."""
    search, resolution = _Search(recording, joint), joint.drive.resolution
    sent = np.append(0.0, np.cumsum(recording.commands[:-1] * np.diff(recording.times)))
    scale = float(np.polyfit(sent, recording.positions, 1)[0])
    small = joint.tolerance.goal / 10
    plain = Fit(scale, slowness=1.3 * search.least_slowness, dead_band=small, backlash=small)
    guesses = sorted(map(search.judged, _rigid_guesses(plain)), key=_residual)
    with_zero, without = ([g for g in guesses if bool(g.zero) is kind] for kind in (True, False))
    best = search.best([without[0], with_zero[0], without[3], with_zero[3]], resolution)
    if best.residual > resolution:
        flexible = search.best(list(_flexible_guesses(best)), resolution)
        best = flexible if flexible.residual < 0.7 * best.residual else best
    if abs(best.scale - 1) > _WORST_SCALE:
        raise GantryError(
            f"{joint.name} moves at {best.scale:.0%} of the velocity that it is sent; "
            "check the velocity factor and the drive's own tuning"
        )
    if best.residual > _WORST_RESIDUAL * joint.tolerance.goal:
        raise GantryError(
            f"{joint.name} does not follow its velocity commands as a velocity loop would: the "
            f"best model misses by {joint.show(best.residual)} RMS; check for sticking or noise"
        )
    age = float(np.median(recording.times - recording.measured_at))
    return best._replace(answer_delay=max(age, 0.0))


def _rigid_guesses(plain: Fit) -> Iterator[Fit]:
    times, dampings, delays = np.geomspace(0.002, 0.1, 9), (0.15, 0.4, 0.9), (0.002, 0.014, 0.026)
    for time, damping, delay in itertools.product(times.tolist(), dampings, delays):
        for zero in (0.0, 2 * damping * time):
            yield plain._replace(time=time, damping=damping, delay=delay, zero=zero)


def _flexible_guesses(rigid: Fit) -> Iterator[Fit]:
    """The poles that were found are either the loop's or the belt's."""
    for time, damping in itertools.product((0.008, 0.02, 0.004, 0.03, 0.013, 0.06), (0.15, 0.7)):
        lag = 2 * damping * time
        excess = max(lag - rigid.delay, 0.0)
        second = rigid._replace(belt_time=time, belt_damping=damping)
        yield second._replace(delay=rigid.delay - lag + excess, zero=rigid.zero + excess)
