"""Gains and limits for a drive whose response is known."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq

from festo_driver.commissioning.identification import Fit, Replay, Spectrum
from festo_driver.config import Gains, Joint, PlanningLimits
from festo_driver.control.paths.spline import Array
from festo_driver.control.signals import DRIVE_RAMP
from festo_driver.control.tracking import FeedForward
from festo_driver.errors import GantryError
from festo_kinematics.ramps import Ramps

GAIN_MARGIN, PHASE_MARGIN = 8.0, 45.0  # dB and degrees
_LEAST_KP = 0.5
_INTEGRAL_SHARES = 0.5, 0.25, 0.1  # of the square of the gain that the predictor leaves of kp
_DERIVATIVES = 0.25, 0.0
# Of `tolerance.goal`. The rest is for what the model does not know.
_PREDICTED_SHARE = 0.7
_SCALE_DOUBT, _LAG_DOUBT = 3e-4, 1e-4
# A drive with a limit is measured while it saturates, and then run on ramps that spare it that.
_LIMITED_LAG_DOUBT = 4e-4
_SLOWING = 0.88
# Of the distance that it takes to reach full speed and to brake. Each rings a belt differently.
_DISTANCES = 1.5, -0.04, 0.12, -1.0, 0.3, -0.55
_PLANNING_SHARE = 0.6  # of an acceleration limit; feed-forward and braking need the rest
_MATCHED_AT = 2.0  # rad/s, where the feed-forward inverts the drive exactly


@dataclass(frozen=True)
class Proposal:
    joint: Joint  # with the new gains and limits
    pace: float  # a move takes as long as on the present limits, over this
    gain_margin: float
    phase_margin: float


class _Loop:
    """The position loop of `VelocityLaw` round a drive, in the frequency domain."""

    def __init__(self, fit: Fit, period: float, omega: Array) -> None:
        self._period, self._age = period, fit.answer_delay
        self._back = np.exp(-1j * omega * period)
        self.difference = (1 - self._back) / period
        self.hold = self.difference / (1j * omega)
        waiting = self._back * np.exp(-1j * omega * fit.answer_delay)
        self._plant = waiting * self.hold * fit.response(omega) / (1j * omega)

    def gain(self, gains: Gains) -> Spectrum:
        whole, part = divmod((self._period + gains.lag + self._age) / self._period, 1)
        back, oldest = self._back, self._back ** int(whole)
        under_way = back * ((1 - oldest) / self.difference + part * self._period * oldest)
        direct = (gains.kp + gains.kd * self.difference) / (1 + gains.kp * under_way)
        gain: Spectrum = (direct + gains.ki / self.difference) * self._plant
        return gain


def margins(fit: Fit, gains: Gains, period: float) -> tuple[float, float]:
    """The gain margin in dB and the phase margin in degrees, each the least of all crossings."""
    return _margins(_Loop(fit, period, _frequencies(period)).gain(gains))


def _frequencies(period: float) -> Array:
    return np.geomspace(0.1, 0.999 * math.pi / period, 1200)


def _margins(loop: Spectrum) -> tuple[float, float]:
    size = abs(loop)
    opposed = np.append(np.diff(loop.imag > 0), True) & (loop.real < 0)
    unity = np.append(np.diff(size > 1), False)
    gain = -20 * math.log10(size[opposed].max(initial=1e-3))
    if not unity.any():
        return gain, 0.0
    # The first is signed, as an integrator can be past -180° from the very start.
    first = np.unwrap(np.angle(-loop))[unity][0]
    return gain, math.degrees(min(first, abs(np.angle(-loop[unity])).min()))


def _with_feedback(fit: Fit, gains: Gains, period: float) -> Gains | None:
    """The stiffest loop that keeps the margins."""
    loop = _Loop(fit, period, _frequencies(period))
    kp = 0.4 / period
    while kp >= _LEAST_KP:
        left = kp / (1 + kp * (period + gains.lag + fit.answer_delay))
        for share, kd in itertools.product(_INTEGRAL_SHARES, _DERIVATIVES):
            ki = _rounded(min(share * left**2, 5000))
            tried = gains.model_copy(update={"kp": kp, "ki": ki, "kd": kd})
            gain, phase = _margins(loop.gain(tried))
            if gain >= GAIN_MARGIN and phase >= PHASE_MARGIN:
                return tried
        kp = _rounded(0.9 * kp, 2)
    return None


def _feed_forwards(fit: Fit, joint: Joint, period: float) -> Iterator[Gains]:
    """Each inverts the drive up to the acceleration. They differ in how far they look ahead."""
    omega = np.array([_MATCHED_AT])
    loop = _Loop(fit, period, omega)
    slope, smoothing = loop.difference[0], round(fit.zero, 5)
    drive = (fit.response(omega) / fit.scale * abs(loop.hold) ** 2)[0] / (1 + smoothing * slope)
    furthest = min(fit.lag + fit.zero + period, 0.1)
    for lag in np.linspace(min(fit.delay + period / 2, furthest), furthest, 5).round(4).tolist():
        needed = 1 / (drive * np.exp(1j * _MATCHED_AT * lag)) - 1
        terms = [[slope.real, (slope**2).real], [slope.imag, (slope**2).imag]]
        ka, kj = np.linalg.solve(terms, [needed.real, needed.imag]).tolist()
        shape = {"lag": lag, "ka": round(ka, 6), "kj": round(kj, 7), "smoothing": smoothing}
        steady = {"velocity_scale": round(fit.scale, 5), "dead_band": round(fit.dead_band, 6)}
        try:
            yield Gains.model_validate({**dict(joint.gains), **shape, **steady, "tuned": True})
        except ValueError:
            continue  # more than the configuration allows


def moves(limits: PlanningLimits, distances: Sequence[float], period: float) -> Array:
    """A set-point for each cycle of moves from rest to rest, one straight after the other."""
    ramps = Ramps([limits.velocity], [limits.acceleration], [limits.jerk])
    points = [0.0]
    for distance in distances:
        ramps.plan(([points[-1]], [0.0], [0.0]), [points[-1] + distance])
        count = math.ceil(ramps.duration / period)
        points += [ramps.at(step * period)[0][0] for step in range(1, count + 1)]
    return np.array(points)


def commands_for(points: Array, joint: Joint, period: float) -> Array:
    """What the feed-forward alone sends."""
    step = FeedForward(joint, period).step
    velocities = np.diff(points, prepend=0.0) / (period * joint.gains.velocity_scale)
    return np.array([step(each) for each in velocities.tolist()])


def _predicted_error(fit: Fit, joint: Joint, period: float, lag_doubt: float) -> float:
    """What the feed-forward leaves over, as the position loop reduces it."""
    limits = joint.planning
    full = limits.velocity * (
        limits.velocity / limits.acceleration + limits.acceleration / limits.jerk
    )
    points = moves(limits, [full * share for share in _DISTANCES], period)
    points = np.append(points, np.full(round(1 / period), points[-1]))
    times, gains = np.arange(len(points), dtype=np.float64) * period, joint.gains
    # The law makes up for friction, so neither side has any here.
    replay = Replay(times, commands_for(points, joint, period), times + 2 * period + gains.lag)
    slowness = max(fit.slowness, 1 / (DRIVE_RAMP * joint.hard.acceleration))
    left = points - replay.positions(fit._replace(dead_band=0.0, slowness=slowness))
    doubt = _SCALE_DOUBT * points, lag_doubt * np.gradient(points, period)
    count = next_fast_len(2 * len(points), True)
    omega = np.maximum(math.tau * rfftfreq(count, period), 1e-6)
    changes = rfft(np.diff([left, *doubt], prepend=0.0), count)
    errors = irfft(changes / (1 + _Loop(fit, period, omega).gain(gains)), count).cumsum(axis=-1)
    return float(abs(errors).sum(axis=0).max())


def _at_pace(joint: Joint, gains: Gains, pace: float, limit: float | None) -> Joint:
    planning, hard = joint.planning, joint.hard
    acceleration = planning.acceleration * pace**2
    if limit:
        hard = hard.model_copy(update={"acceleration": _rounded(0.97 * limit / DRIVE_RAMP)})
        acceleration = min(acceleration, _PLANNING_SHARE * limit)
    planning = PlanningLimits(
        velocity=min(_rounded(planning.velocity * pace), planning.velocity),
        acceleration=min(_rounded(acceleration), planning.acceleration),
        jerk=min(_rounded(planning.jerk * pace**3), planning.jerk),
    )
    return joint.model_copy(update={"gains": gains, "planning": planning, "hard": hard})


def propose(fit: Fit, joint: Joint, period: float, pace: float = 1.0) -> Proposal:
    """At the quickest pace, up to that one, at which the axis should keep to `tolerance.goal`."""
    tried = (_with_feedback(fit, each, period) for each in _feed_forwards(fit, joint, period))
    choices, limit = list(filter(None, tried)), fit.acceleration_limit(joint)
    if not choices:
        raise GantryError(
            f"{joint.name} rings or lags so much that no gains keep margins of {GAIN_MARGIN:g} dB "
            f"and {PHASE_MARGIN:g}°; tune the drive's own velocity loop"
        )
    lag_doubt = _LIMITED_LAG_DOUBT if limit else _LAG_DOUBT
    while pace * joint.planning.velocity >= joint.homing.speed:
        joints = [_at_pace(joint, gains, pace, limit) for gains in choices]
        errors = [_predicted_error(fit, each, period, lag_doubt) for each in joints]
        if min(errors) <= _PREDICTED_SHARE * joint.tolerance.goal:
            best = joints[int(np.argmin(errors))]
            return Proposal(best, pace, *margins(fit, best.gains, period))
        pace *= _SLOWING
    playful = fit.backlash > joint.tolerance.goal / 2
    cause = f"its backlash is {joint.show(fit.backlash)}" if playful else "its drive is too slow"
    raise GantryError(
        f"{joint.name} cannot track within {joint.show(joint.tolerance.goal)} even at its homing "
        f"speed: {cause}; mend that, or widen tolerance.goal"
    )


def _rounded(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")
