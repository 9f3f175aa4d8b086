"""One axis's way from a source's demand to the drive's command, and the watch over it."""

import math

from festo_driver.config import Joint, RobotConfig
from festo_driver.control.observer import STILL_FOR, Observer
from festo_driver.control.safety.guard import LimitGuard
from festo_driver.control.signals import AxisCommand, AxisFeedback, HomingJob
from festo_driver.control.tracking import InterpolatedLaw, Reference, VelocityLaw, lead_time

OVERSPEED = 1.1
LASTING_ERROR_SHARE = 0.1


class Axis:
    def __init__(self, joint: Joint, config: RobotConfig, lead: float) -> None:
        cycle = config.cycle
        self.joint = joint
        self.max_velocity = joint.hard.velocity * config.speed_cap
        # Read in every cycle, where the configuration's attributes are slow.
        self._period = cycle.period
        self._range, self._overspeed = joint.range, OVERSPEED * joint.hard.velocity
        self._lasting_error = LASTING_ERROR_SHARE * joint.tolerance.following
        self.feedback = AxisFeedback()
        self.command = AxisCommand()
        self.observer = Observer(joint, cycle.period)
        self.reference = Reference(lead_time(joint, cycle), lead, cycle.period)
        self._guard = LimitGuard(
            *joint.range, self.max_velocity, joint.hard.acceleration, cycle.period
        )
        self._law = (
            VelocityLaw(joint, cycle, self.max_velocity)
            if cycle.tracking_law == "velocity"
            else InterpolatedLaw(joint, cycle)
        )
        self._error_small_at, self._following_time = 0.0, cycle.following_time
        self._too_fast = 0
        # Set when the drive still claims a reference that there is reason to doubt.
        self.needs_homing = False
        self._was_referenced = False
        # The last commanded state, where the next source takes over.
        self.position = self.velocity = self.acceleration = 0.0
        # A correction is added to that on its way to the guard; sources never see it.
        self.offset = 0.0
        self._lead_cycles = math.ceil(lead / cycle.period) + 1
        self._settling_cycles = self._lead_cycles + math.ceil(2 * STILL_FOR / cycle.period)
        self._cycles_at_rest = self._cycles_to_settle = 0

    @property
    def homed(self) -> bool:
        return self.feedback.referenced and not self.needs_homing

    @property
    def error(self) -> float:
        return self.reference.due - self.observer.position

    @property
    def arrived(self) -> bool:
        """The source's set-point has rested for long enough that the axis should be there."""
        return self._cycles_at_rest >= self._lead_cycles

    @property
    def being_corrected(self) -> bool:
        return self._cycles_to_settle > 0

    @property
    def settled(self) -> bool:
        """At rest, as far as the source is concerned."""
        return self.arrived and (self.observer.still or self.being_corrected)

    def set_offset(self, offset: float, expected: bool) -> None:
        """A change that is `expected` does not count as failing to stand still."""
        if offset != self.offset:
            self.offset, self._cycles_to_settle = offset, self._settling_cycles * expected

    def absorb_offset(self) -> None:
        self.position, self.offset = self.position + self.offset, 0.0

    def observe(self, now: float, feedback: AxisFeedback) -> str:
        """Take in this cycle's feedback. Returns what is wrong with it, if anything."""
        self.feedback = feedback
        self.needs_homing |= self._was_referenced and not feedback.referenced
        self._was_referenced = feedback.referenced
        jump = 0.0
        if feedback.online:
            sample = feedback.position if feedback.fresh else None
            may_jump, commanded = self._is_finding_its_reference(), self.reference.due_velocity
            jump = self.observer.update(now, sample, may_jump, commanded)
        else:
            self.observer.forget()
        if not feedback.following:
            self._rest_at(self.observer.position)
        if jump and not self._is_catching_up(jump):
            self.needs_homing = True
            return (
                f"the position jumped by {self.joint.show(jump)}; check the encoder and its cable"
            )
        return self._check_speed() or self._check_range()

    def _is_catching_up(self, jump: float) -> bool:
        """Old answers show a moving axis behind its path, and the first new one back on it."""
        if not (self.observer.may_be_behind and self.feedback.following):
            return False
        velocity = self.reference.due_velocity
        due = self.reference.due + velocity * self._period  # it is still the last cycle's
        ahead = math.copysign(1.0, velocity) * (self.observer.position - due)
        return jump * velocity > 0 and ahead < self._lasting_error

    def _check_speed(self) -> str:
        """A drive that closes its own position loop can lunge, as when a blockage gives way."""
        speed = abs(self.observer.velocity)
        too_fast = speed > self._overspeed and self.feedback.powered
        self._too_fast = self._too_fast + 1 if too_fast else 0
        if self._too_fast < 3:  # a late frame fakes one fast period, and the doubt a second
            return ""
        return f"moves at {self.joint.show(speed, '/s')}, faster than its hard limit"

    def _is_finding_its_reference(self) -> bool:
        """That is when the position may jump: to the switch, and nowhere else."""
        if not isinstance(self.command.job, HomingJob):
            return False
        from_switch = abs(self.feedback.position - self.joint.homing.switch_position)
        return from_switch < self.joint.tolerance.following

    def _check_range(self) -> str:
        lower, upper = self._range
        if lower <= self.observer.position <= upper or not (self.homed and self.observer.measured):
            return ""
        beyond = max(lower - self.observer.position, self.observer.position - upper)
        if beyond <= 2 * self._lasting_error:
            return ""
        self.needs_homing = True
        if not self.feedback.following and self.command.job is None:
            return ""  # pushed or coasted there: homing brings it back
        return f"is {self.joint.show(beyond)} outside its range; home it again"

    def _rest_at(self, position: float) -> None:
        self._guard.rest_at(position)
        self.reference.rest_at(position)
        self._law.reset()
        self.position, self.velocity, self.acceleration = position - self.offset, 0.0, 0.0
        self._cycles_at_rest, self._cycles_to_settle = self._lead_cycles, 0

    def demand(self, position: float, velocity: float = 0.0, acceleration: float = 0.0) -> None:
        """Set the next set-point. A source calls this once for each period."""
        if not self.feedback.following:
            return
        guarded = self._guard.step(position + self.offset, self.feedback.referenced)
        if not abs(guarded - self.offset - position) <= 1e-9:  # also if it is NaN
            position, velocity, acceleration = guarded - self.offset, self._guard.velocity, 0.0
        resting = abs(position - self.position) < 1e-11
        self._cycles_at_rest = self._cycles_at_rest + 1 if resting else 0
        if self._cycles_to_settle:
            self._cycles_to_settle -= 1
        self.position, self.velocity, self.acceleration = position, velocity, acceleration
        self.reference.push(guarded)

    def hold(self) -> None:
        """Stay put, or brake at the hard limit if the set-point still moves."""
        self._guard.brake()
        self.demand(self.position)

    def track(self, now: float, lateness: float) -> str:
        """Fill in the command. Returns what is wrong with the following error, if anything."""
        self.command.doubt_reference = self.needs_homing
        self.reference.sample(lateness)
        self.command.position, self.command.velocity = self.reference.to_send, 0.0
        if not self.feedback.following:
            self._error_small_at = now
            return ""
        error = self.error if self.observer.measured else None
        self._law.step(self.reference, error, self.command)
        if error is None:
            return ""
        if abs(error) <= self._lasting_error:
            self._error_small_at = now
            return ""
        limit = self.joint.tolerance.following
        if now - self._error_small_at > self._following_time:
            limit = self._lasting_error
        if abs(error) <= limit:
            return ""
        return (
            f"following error of {self.joint.show(abs(error))} passes the limit of "
            f"{self.joint.show(limit)}; check whether the axis is stalled or blocked"
        )
