"""Turns an axis's raw positions into a position and a velocity that can be trusted."""

from festo_driver.config import Joint

# No real axis gains speed this many times faster than its hard limit, not even a falling Z.
IMPOSSIBLE_ACCELERATION = 5.0
# After a late SYNC an interpolating drive falters, and then overshoots its speed by about this.
CATCHING_UP = 1.3
STILL_FOR = 0.04
# After answers were missing, this many more may be old ones that the adapter still held.
BACKLOG_CYCLES = 8


class Observer:
    def __init__(self, joint: Joint, period: float) -> None:
        self._acceleration = joint.hard.acceleration
        self._slack = IMPOSSIBLE_ACCELERATION * joint.hard.acceleration * period**2
        self._flicker = 2.5 * joint.drive.resolution
        self._standstill = joint.tolerance.standstill
        self._doubted = False
        self._surprise = 0.0  # of a doubted sample, if the cycles before it were regular
        self._period, self._last_cycle, self._regular_cycles = period, 0.0, 0
        self._backlog_cycles = 0
        self._sample = 0.0
        self._sample_time: float | None = None
        self._moved_at = 0.0
        self.position = 0.0
        self.velocity = 0.0
        self.measured = False  # in this cycle; otherwise `position` is extrapolated
        self.still = False

    @property
    def known(self) -> bool:
        return self._sample_time is not None

    def forget(self) -> None:
        """The next position has nothing to do with the last one."""
        self._sample_time = None
        self.velocity = 0.0
        self.measured = False

    @property
    def may_be_behind(self) -> bool:
        return self._backlog_cycles > 0

    def update(self, now: float, sample: float | None, may_jump: bool, commanded: float) -> float:
        """Take this cycle's position, if one came. Returns the size of a jump, or zero."""
        self.measured = False
        regular = sample is not None and now - self._last_cycle < 1.25 * self._period
        self._last_cycle, self._regular_cycles = now, (self._regular_cycles + 1) * regular
        if sample is None:
            self._backlog_cycles = BACKLOG_CYCLES
        elif self._backlog_cycles:
            self._backlog_cycles -= 1
        if self._sample_time is None:
            if sample is not None:
                self._accept(now, sample, 0.0)
                self._moved_at = now
            return 0.0
        elapsed = now - self._sample_time
        self.position = self._sample + self.velocity * elapsed
        if sample is None:
            return 0.0
        allowance = self._acceleration * elapsed**2 + self._slack
        if abs(sample - self.position) > allowance and not (self._doubted or may_jump):
            self._doubted = True  # one surprise may be a late frame; only two in a row are believed
            self._surprise = (sample - self.position) * (self._regular_cycles > BACKLOG_CYCLES)
            return 0.0
        travel = sample - self._sample
        # An axis can be stopped dead, but not sped up or turned round beyond what it is commanded.
        speeds = 0.0, self.velocity, CATCHING_UP * commanded
        possible = min(speeds) * elapsed - allowance <= travel <= max(speeds) * elapsed + allowance
        # A stopped axis falls further behind. One that only miscounted carries on as it did.
        jump = sample - self.position
        shifted = self._doubted and abs(jump - self._surprise) < abs(self._surprise) / 2
        if shifted or not possible:
            self._accept(now, sample, self.velocity)
            return 0.0 if may_jump else jump
        # Planners refuse to start from a speed that is not exactly zero.
        self._accept(now, sample, travel / elapsed if abs(travel) > self._flicker else 0.0)
        return 0.0

    def _accept(self, now: float, sample: float, velocity: float) -> None:
        self.position = self._sample = sample
        self._sample_time = now
        self.velocity = velocity
        self.measured, self._doubted = True, False
        if abs(velocity) > self._standstill:
            self._moved_at = now
        self.still = now - self._moved_at >= STILL_FOR
