"""One axis's way from a source's demand to the drive's command."""

import math

from festo_driver.config import Joint, RobotConfig
from festo_driver.control.observer import STILL_FOR, Observer
from festo_driver.control.safety.guard import LimitGuard, RunOn, StallRoom
from festo_driver.control.signals import AxisCommand, AxisFeedback, HomingJob
from festo_driver.control.tracking import (
    Delay,
    InterpolatedLaw,
    Reference,
    VelocityLaw,
    lead_time,
    settling_time,
)

LASTING_ERROR_SHARE = 0.1
_AFTER_A_DETOUR = 0.15  # seconds until the loop has settled


class Axis:
    def __init__(self, joint: Joint, config: RobotConfig, lead: float) -> None:
        cycle = config.cycle
        self.joint = joint
        self.max_velocity = joint.hard.velocity * config.speed_cap
        # Read in every cycle, where the configuration's attributes are slow.
        self._period, self._standstill = cycle.period, joint.tolerance.standstill
        self.lasting_error = LASTING_ERROR_SHARE * joint.tolerance.following
        self.caps = RunOn(joint, cycle), StallRoom(joint, cycle)
        self.feedback = AxisFeedback()
        self.command = AxisCommand()
        self.observer = Observer(joint, cycle.period)
        self._guard = LimitGuard(
            *joint.range, self.max_velocity, joint.hard.acceleration, cycle.period, *self.caps
        )
        # Set when the drive still claims a reference that there is reason to doubt.
        self.needs_homing = False
        self._was_referenced = False
        # Its position is true, though it may need homing: one was cut short, or it left its range.
        self.located = False
        # The last commanded state, where the next source takes over.
        self.position = self.velocity = self.acceleration = 0.0
        # A correction is added to that on its way to the guard; sources never see it.
        self.offset = 0.0
        self.error = 0.0  # the set-point less the latest measurement, at the time of that
        self.coasting = False  # the period that is being filled in had no SYNC
        self._now = self._detour_ends = 0.0
        self._cycles_at_rest = self._cycles_to_settle = 0
        self._cycles_driven = self._drive_pending = 0  # by a velocity command above standstill
        self._cycle, self._common_lead, self._on_trial = cycle, lead, False
        self._use(joint, lead)

    def _use(self, joint: Joint, lead: float) -> None:
        cycle = self._cycle
        self.gains = joint.gains
        self.settling_time = settling_time(joint.gains) * (cycle.tracking_law == "velocity")
        self.reference = Reference(lead_time(joint, cycle), lead, cycle)
        self.reference.rest_at(self._guard.position)
        self._law = (
            VelocityLaw(joint, cycle, self.max_velocity)
            if cycle.tracking_law == "velocity"
            else InterpolatedLaw(joint, cycle)
        )
        # The source's set-points less the guard's: after a stall, the way back to the path.
        self._detours, self._lead = Delay(lead, cycle.period), lead
        self._lead_cycles = math.ceil(lead / cycle.period) + 1
        self._settling_cycles = self._lead_cycles + math.ceil(2 * STILL_FOR / cycle.period)

    def try_out(self, joint: Joint) -> None:
        """At standstill, change to that joint's gains. No other axis has to be kept in step."""
        self._on_trial = True
        self._use(joint, lead_time(joint, self._cycle))

    def end_trial(self) -> None:
        if self._on_trial:
            self._on_trial = False
            self._use(self.joint, self._common_lead)

    @property
    def homed(self) -> bool:
        return self.feedback.referenced and not self.needs_homing

    @property
    def wanted(self) -> float:
        """Where the source wants the axis at this cycle's SYNC."""
        return self.reference.due + self._detours.ago(self._lead)

    @property
    def path_error(self) -> float:
        return self.error + self._detours.ago(self._lead)

    @property
    def age(self) -> float:
        """Of the latest measurement, at this cycle's SYNC."""
        time = self.observer.sample_time
        return 0.0 if time is None else self._now - time

    @property
    def estimate(self) -> float:
        """Where the axis is at this cycle's SYNC. Its set-point shows how it has moved since."""
        if self.feedback.following and self.age > self._period / 2:
            return self.reference.due - self.error
        return self.observer.position

    @property
    def astray(self) -> bool:
        return abs(self.error) > self.lasting_error

    @property
    def arrived(self) -> bool:
        """The source's set-point has rested for long enough that the axis should be there."""
        return self._cycles_at_rest >= self._cycles_to_show

    @property
    def _cycles_to_show(self) -> int:
        """From a set-point to the measurement that shows it."""
        return self._lead_cycles + round(self.feedback.age / self._period)

    @property
    def being_corrected(self) -> bool:
        return self._cycles_to_settle > 0

    @property
    def stands(self) -> bool:
        """As measured in this very cycle, and not about to close an error."""
        # An axis that is driven for longer than that and does not move is blocked.
        starting = self._drive_pending and self._cycles_driven <= 2 * self._cycles_to_show
        return self.observer.still and self.observer.measured and not starting

    @property
    def settled(self) -> bool:
        """At rest, as far as the source is concerned."""
        return self.arrived and (self.stands or self.being_corrected) and not self.astray

    def set_offset(self, offset: float, expected: bool) -> None:
        """A change that is `expected` does not count as failing to stand still."""
        if offset != self.offset:
            self.offset, self._cycles_to_settle = offset, self._settling_cycles * expected

    def absorb_offset(self) -> None:
        self.position, self.offset = self.position + self.offset, 0.0

    def observe(self, now: float, feedback: AxisFeedback) -> str:
        """Take in this cycle's feedback. Returns what is wrong with it, if anything."""
        self.feedback, self._now = feedback, now
        lost_reference = self._was_referenced and not feedback.referenced
        self.needs_homing |= lost_reference
        self._was_referenced = feedback.referenced
        may_jump, commanded = self._is_finding_its_reference(), self.reference.due_velocity
        if feedback.online:
            sample = feedback.position if feedback.fresh else None
            jump = self.observer.update(now, sample, feedback.age, may_jump, commanded)
        else:
            jump = self.observer.part(now, feedback.position, may_jump, commanded)
        if not feedback.following:
            self._rest_at(self.observer.position)
        self._locate(lost_reference)
        if jump:
            self.needs_homing, self.located = True, False
            absolute = self.joint.homing.absolute_reading is not None
            suspects = "the encoder and its cable" + ", and homing.absolute_reading" * absolute
            return f"the position jumped by {self.joint.show(jump)}; check {suspects}"
        return ""

    def _locate(self, lost_reference: bool) -> None:
        feedback = self.feedback
        if self.homed:
            self.located = True
        elif not (feedback.online or feedback.referenced):
            self.located = False  # it may have restarted
        elif lost_reference and self.command.job is None:
            lower, upper = self.joint.range  # beyond them, a limit switch is where it belongs
            self.located &= not lower <= feedback.position <= upper

    def _is_finding_its_reference(self) -> bool:
        """That is when the position may jump: to the switch, and nowhere else."""
        if not isinstance(self.command.job, HomingJob):
            return False
        if self.joint.homing.absolute_reading is not None:
            return False  # it has its reference already
        from_switch = abs(self.feedback.position - self.joint.homing.switch_position)
        return from_switch < self.joint.tolerance.following

    def _rest_at(self, position: float) -> None:
        self.end_trial()
        self._guard.rest_at(position)
        self.reference.rest_at(position)
        self._law.reset()
        self.position, self.velocity, self.acceleration = position - self.offset, 0.0, 0.0
        self._detours.fill(0.0)
        self._cycles_at_rest, self._cycles_to_settle, self.error = self._cycles_to_show, 0, 0.0

    def demand(self, position: float, velocity: float = 0.0, acceleration: float = 0.0) -> None:
        """Set the next set-point. A source calls this once for each period."""
        if not self.feedback.following:
            return
        target, guard = position + self.offset, self._guard
        guarded = (
            guard.coast(target) if self.coasting else guard.step(target, self.feedback.referenced)
        )
        self._detours.push(target - guarded if math.isfinite(target) else 0.0)
        if not abs(target - guarded) <= 1e-9:  # also if it is NaN
            position, velocity = guarded - self.offset, guard.velocity
            self._detour_ends = self._now + _AFTER_A_DETOUR
            if self.coasting:
                velocity, acceleration = self.velocity, self.acceleration
            elif not acceleration * velocity < 0:  # braking need not build up anew
                acceleration = 0.0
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

    def track(self, lateness: float) -> None:
        """Fill in the command."""
        self.command.doubt_reference = self.needs_homing
        self.reference.sample(lateness)
        self.reference.disturbed = self._now < self._detour_ends
        self.command.position, self.command.velocity = self.reference.to_send, 0.0
        if self.feedback.following:
            observer, age = self.observer, self.age
            if observer.measured:
                self.error = self.reference.due_before(age) - observer.sample
            error = self.error if observer.measured else None
            self._law.step(self.reference, error, age, self.command)
        driven = abs(self.command.velocity) > self._standstill
        self._cycles_driven = self._cycles_driven + 1 if driven else 0
        self._drive_pending = self._cycles_to_show if driven else max(self._drive_pending - 1, 0)
