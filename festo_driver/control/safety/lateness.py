"""Tells a late PC from a faulty axis."""

import math

from festo_driver.config import Cycle

REMEDY = "give the cycle real-time priority and close other programs; `festo doctor` checks the PC"
# For this long a stall is the likely cause of a robot that is off its path.
_AFTERMATH = 1.0
# An interpolating drive notices far less than a whole period.
_JITTER = 0.0005


class Lateness:
    def __init__(self, cycle: Cycle) -> None:
        self._cycle = cycle
        self._least = _JITTER if cycle.tracking_law == "interpolated" else cycle.period / 2
        self._ran_at = self._worst = 0.0
        self._late_at = -math.inf

    def check(self, now: float, lateness: float, moving: bool) -> str:
        """Call this in every cycle. Says so if the stall before it was too long to ride through."""
        cycle = self._cycle
        stall, self._ran_at = now - self._ran_at - cycle.period, now
        if self._late_at == -math.inf:  # no cycle came before this one
            self._late_at = now - _AFTERMATH
            return ""
        if (late := stall + lateness) > self._least:
            self._worst = max(late, self._worst * (now - self._late_at < _AFTERMATH))
            self._late_at = now
        if stall <= (cycle.feedback_timeout if moving else cycle.guard_time):
            return ""
        return f"the cycle stalled for {late * 1e3:.0f} ms because the PC was late; {REMEDY}"

    def explain(self, now: float, trouble: str) -> str:
        """Put the cause first, and its remedy in place of the trouble's own."""
        if not trouble or now - self._late_at >= _AFTERMATH:
            return trouble
        effect = trouble.partition("; check ")[0]
        return f"the PC was {self._worst * 1e3:.1f} ms late, and then {effect}; {REMEDY}"
