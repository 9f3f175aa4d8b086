"""Turns an axis's raw positions into a position and a velocity that can be trusted."""

from festo_driver.config import Joint

# No real axis gains speed this many times faster than its hard limit, not even a falling Z.
IMPOSSIBLE_ACCELERATION = 5.0
# After a late SYNC an interpolating drive falters, and then overshoots its speed by about this.
CATCHING_UP = 1.3
STILL_FOR = 0.04
# After a late or missing cycle, an axis takes this many to move as expected again.
_UNSETTLED_CYCLES = 8


class Observer:
    def __init__(self, joint: Joint, period: float) -> None:
        self._acceleration = joint.hard.acceleration
        self._slack = IMPOSSIBLE_ACCELERATION * joint.hard.acceleration * period**2
        self._flicker = 2.5 * joint.drive.resolution
        self._standstill = joint.tolerance.standstill
        # With such counts, one period does not show a speed just above standstill.
        self._is_coarse = self._flicker > self._standstill * period
        self._landmark = 0.0, 0.0  # a time and a position
        self._doubted = False
        self._surprise = 0.0  # of a doubted sample, if the cycles before it were regular
        self._period, self._last_cycle, self._regular_cycles = period, 0.0, 0
        self.sample = 0.0  # the last one that was believed
        self.sample_time: float | None = None
        self._moved_at = 0.0
        self.position = 0.0  # extrapolated from the sample to this cycle
        self.velocity = 0.0
        self.measured = False  # the sample came in this cycle
        self.still = False

    @property
    def known(self) -> bool:
        return self.sample_time is not None

    def part(self, now: float, last_heard: float, may_jump: bool, commanded: float) -> float:
        """The drive is given up. Returns a jump, if even an undated last position shows one."""
        self._doubted, self._surprise = True, 0.0
        jump = self._weigh(now, last_heard, may_jump, commanded) if self.known else 0.0
        # The next position has nothing to do with this one.
        self.sample_time, self.velocity, self.measured = None, 0.0, False
        return jump

    def position_at(self, time: float) -> float:
        if self.sample_time is None:
            return self.position
        return self.sample + self.velocity * (time - self.sample_time)

    def update(
        self, now: float, sample: float | None, age: float, may_jump: bool, commanded: float
    ) -> float:
        """Take a position of that age, if one came. Returns the size of a jump, or zero."""
        self.measured = False
        regular = sample is not None and now - self._last_cycle < 1.25 * self._period
        self._last_cycle, self._regular_cycles = now, (self._regular_cycles + 1) * regular
        jump = 0.0 if sample is None else self._weigh(now - age, sample, may_jump, commanded)
        self.position = self.position_at(now)
        return jump

    def _weigh(self, time: float, sample: float, may_jump: bool, commanded: float) -> float:
        if self.sample_time is None:
            self._moved_at = time
            self._accept(time, sample, 0.0)
            return 0.0
        elapsed, travel = time - self.sample_time, sample - self.sample
        if elapsed <= 0.0:
            return 0.0
        jump = travel - self.velocity * elapsed
        allowance = self._acceleration * elapsed**2 + self._slack
        if abs(jump) > allowance and not (self._doubted or may_jump):
            self._doubted = True  # one surprise may be a bad frame; only two in a row are believed
            self._surprise = jump * (self._regular_cycles > _UNSETTLED_CYCLES)
            return 0.0
        # An axis can be stopped dead, but not sped up or turned round beyond what it is commanded.
        speeds = 0.0, self.velocity, CATCHING_UP * commanded
        possible = min(speeds) * elapsed - allowance <= travel <= max(speeds) * elapsed + allowance
        # A stopped axis falls further behind. One that only miscounted carries on as it did.
        shifted = self._doubted and abs(jump - self._surprise) < abs(self._surprise) / 2
        if shifted or not possible:
            self._accept(time, sample, self.velocity)
            return 0.0 if may_jump else jump
        # Planners refuse to start from a speed that is not exactly zero.
        self._accept(time, sample, travel / elapsed if abs(travel) > self._flicker else 0.0)
        return 0.0

    def _accept(self, time: float, sample: float, velocity: float) -> None:
        self.sample, self.sample_time, self.velocity = sample, time, velocity
        self.measured, self._doubted = True, False
        if abs(velocity) > self._standstill:
            self._moved_at = time
        if self._is_coarse and (elapsed := time - self._landmark[0]) >= STILL_FOR:
            if abs(sample - self._landmark[1]) > max(self._flicker, self._standstill * elapsed):
                self._moved_at = time
            self._landmark = time, sample
        self.still = time - self._moved_at >= STILL_FOR
