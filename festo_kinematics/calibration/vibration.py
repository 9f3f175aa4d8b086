"""The frequency and damping of the column, from a recording of it ringing freely."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import detrend, lombscargle

from ..inputs import Array
from .errors import CalibrationError

LOWEST, HIGHEST = 2.0, 100.0  # hertz
_LONGEST = 4.0  # seconds of ringing that are used
_FEWEST_CYCLES = 4
_MOST_SEARCHED = 4000  # samples
_ADVICE = "record a short, quick move and two seconds of standstill after it"


@dataclass(frozen=True)
class Ringing:
    """`frequency` is the undamped one, in hertz. The deviations are standard ones."""

    frequency: float
    damping: float
    frequency_deviation: float
    damping_deviation: float
    times: Array
    signal: Array
    fitted: Array


def fit_ringing(times: Array, signal: Array, start: float | None = None) -> Ringing:
    """Any signal that follows the swing will do. It rings from `start`, or else from its peak."""
    if (np.diff(times) <= 0).any():
        raise CalibrationError(f"the time does not rise after row {np.diff(times).argmin() + 1}")
    if start is None:
        start = times[abs(signal - np.median(signal)).argmax()]
    used = (times >= start) & (times <= start + _LONGEST)
    if used.sum() < 32:
        raise CalibrationError(f"only {used.sum()} samples follow the stop; {_ADVICE}")
    t, y = times[used] - start, signal[used]
    size = float(np.ptp(y))
    if not size:
        raise CalibrationError(f"the signal is constant; {_ADVICE}")

    def fitted(mode: Array) -> Array:
        omega, damping = math.tau * mode[0], mode[1]
        swing = np.exp(omega * complex(-damping, math.sqrt(1 - damping**2)) * t)
        columns = np.column_stack([swing.real, swing.imag, np.ones_like(t), t])
        curve: Array = columns @ np.linalg.lstsq(columns, y, rcond=None)[0]
        return curve

    bounds = [LOWEST / 2, -0.1], [2 * HIGHEST, 0.7]
    best = least_squares(lambda m: (fitted(m) - y) / size, [_peak(t, y), 0.02], bounds=bounds)
    frequency, damping = best.x.tolist()
    deviations = np.linalg.norm(np.linalg.pinv(best.jac), axis=1) * best.fun.std()
    explained = 1 - best.fun.var() / (detrend(y / size).var() + 1e-12)
    # Noise alone lets a decaying sine explain about 20 samples' worth.
    if explained < max(0.1, 40 / (40 + len(t))) or not LOWEST <= frequency <= HIGHEST:
        raise CalibrationError(f"no ringing stands out from the noise; {_ADVICE}")
    if frequency * t[-1] < _FEWEST_CYCLES:
        raise CalibrationError(
            f"the recording ends after {frequency * t[-1]:.1f} swings; {_ADVICE}"
        )
    if not 2 * deviations[1] < damping < 0.3:
        raise CalibrationError(
            f"the swing at {frequency:.1f} Hz does not die away like a free one "
            f"(damping {damping:.3f}); {_ADVICE}"
        )
    if (rate := 1 / float(np.median(np.diff(t)))) < 2.5 * frequency:
        raise CalibrationError(
            f"{rate:.0f} samples a second are too few for {frequency:.1f} Hz; record faster"
        )
    hertz, share = deviations.tolist()
    return Ringing(frequency, damping, hertz, share, times[used], y, fitted(best.x))


def _peak(times: Array, signal: Array) -> float:
    """By a periodogram, which needs no even sampling: a busy sensor leaves gaps."""
    highest = min(HIGHEST, 0.5 / float(np.median(np.diff(times))))
    frequencies = np.arange(LOWEST, max(highest, 2 * LOWEST), 0.2 / times[-1])
    chosen = slice(None, None, len(times) // _MOST_SEARCHED + 1)
    swing = (signal - np.polyval(np.polyfit(times, signal, 1), times))[chosen]
    return float(
        frequencies[
            lombscargle(times[chosen].copy(), swing.copy(), math.tau * frequencies).argmax()
        ]
    )
