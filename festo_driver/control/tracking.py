"""The tracking laws: from a set-point and a measurement to what the drive is told.

A set-point is for a moment `lead` seconds ahead, because that is how long it takes to become
motion: it waits for the next SYNC, is acted on for one period, and the drive lags behind that.
So feed-forward comes in time, and feedback compares a measurement with the set-point of its time.
"""

import math
from collections import deque

from festo_driver.config import Cycle, Gains, Joint
from festo_driver.control.safety.guard import stoppable_speed
from festo_driver.control.signals import DRIVE_RAMP, AxisCommand
from festo_kinematics.limits import clip

# The most that feedback may add, as a share of the hard velocity limit.
CORRECTION_SHARE = 0.05
LONGEST_SETTLING = 4.0
_NO_SPEED = 1e-7


def lead_time(joint: Joint, cycle: Cycle) -> float:
    lag = joint.gains.lag if cycle.tracking_law == "velocity" else 0.0
    return 2 * cycle.period + lag


def settling_time(gains: Gains) -> float:
    """How much longer than a stiff loop a weak one may take to close an error."""
    return clip(8 / gains.kp - 0.4, 0.0, LONGEST_SETTLING)


class Delay:
    """The recent past of a value that is sampled once a period."""

    def __init__(self, span: float, period: float) -> None:
        self._period = period
        self._length = math.ceil(span / period) + 3
        self.fill(0.0)

    def fill(self, value: float) -> None:
        self._values = deque([value] * self._length, self._length)
        self.latest = value

    def push(self, value: float) -> None:
        self._values.appendleft(value)
        self.latest = value

    def ago(self, seconds: float) -> float:
        if seconds <= 0.0:
            return self.latest
        periods = seconds / self._period
        if (whole := int(periods)) >= self._length - 1:
            return self._values[-1]
        newer = self._values[whole]
        return newer + (periods - whole) * (self._values[whole + 1] - newer)


class Reference:
    """One axis's set-points, as the drive needs them and as the axis should have followed them.

    Sources work `lead` ahead, the longest lead of all axes; a quicker axis takes older set-points,
    so that all stay in step.
    """

    def __init__(self, own_lead: float, lead: float, cycle: Cycle) -> None:
        self._wait, self._lead, self._period = lead - own_lead, lead, cycle.period
        self._past = Delay(lead + cycle.feedback_timeout, cycle.period)
        self._due_ago = lead
        self.rest_at(0.0)

    def rest_at(self, position: float) -> None:
        self._past.fill(position)
        self.to_send = self.due = position
        self.velocity_to_send = self.due_velocity = 0.0
        self.resting = True
        self.disturbed = False  # by a stall, whose errors teach nothing about the drive

    def push(self, setpoint: float) -> None:
        self._past.push(setpoint)

    def sample(self, lateness: float) -> None:
        """Work out this cycle's values, for a SYNC that went out `lateness` seconds late."""
        ago, period = self._past.ago, self._period
        self.to_send = ago(self._wait)
        self.velocity_to_send = (self.to_send - ago(self._wait + period)) / period
        self._due_ago = age = self._lead - lateness
        self.due = ago(age)
        self.due_velocity = (ago(age - period / 2) - ago(age + period / 2)) / period
        self.resting = abs(self.velocity_to_send) < 1e-9 and abs(self.due_velocity) < 1e-9

    def due_before(self, seconds: float) -> float:
        """What was due that long before this cycle's SYNC."""
        return self._past.ago(self._due_ago + seconds) if seconds else self.due


class FeedForward:
    """The drive's response, inverted: the velocity to send so that the wanted one comes out."""

    def __init__(self, joint: Joint, period: float) -> None:
        gains = joint.gains
        self._ka, self._kj = gains.ka / period, gains.kj / period**2
        self._kept = gains.smoothing / (gains.smoothing + period)
        self._shapes = bool(gains.ka or gains.kj or gains.smoothing)
        self._step = DRIVE_RAMP * joint.hard.acceleration * period
        self.reset()

    def reset(self) -> None:
        self._wanted = self._change = self._shaped = self._owed = self._sent = 0.0

    def step(self, velocity: float) -> float:
        if self._shapes:
            velocity = self._shape(velocity)
        change, self._sent = velocity - self._sent, velocity
        # The drive ramps to each new velocity, and would lose this much travel on the way.
        return velocity + change * abs(change) / (2 * self._step)

    def _shape(self, wanted: float) -> float:
        change = wanted - self._wanted
        shaped = wanted + self._ka * change + self._kj * (change - self._change)
        self._wanted, self._change = wanted, change
        self._shaped = shaped = shaped + self._kept * (self._shaped - shaped)
        # A step of the acceleration asks for more than the drive's ramp. The travel is made up.
        extra = math.copysign(stoppable_speed(abs(self._owed), self._step / 2, 1.0), self._owed)
        velocity = clip(shaped + extra, self._sent - self._step, self._sent + self._step)
        self._owed += shaped - velocity
        return velocity if abs(velocity) > _NO_SPEED else 0.0


class VelocityLaw:
    """Feed-forward plus a PID position loop with a Smith predictor for the known delay."""

    def __init__(self, joint: Joint, cycle: Cycle, max_velocity: float) -> None:
        self._kp, self._ki, self._kd = joint.gains.kp, joint.gains.ki, joint.gains.kd
        self._period = cycle.period
        self._lead = lead_time(joint, cycle)
        self._feed_forward = FeedForward(joint, cycle.period)
        self._scale, self._friction = joint.gains.velocity_scale, joint.gains.dead_band
        self._max_velocity = max_velocity
        self._max_correction = CORRECTION_SHARE * min(joint.hard.velocity, 2 * max_velocity)
        self._dead_band = 1.01 * joint.drive.resolution
        self._corrected = Delay(self._lead + cycle.feedback_timeout, cycle.period)
        self.reset()

    def reset(self) -> None:
        self._corrected.fill(0.0)
        self._feed_forward.reset()
        self._integral = self._last_error = self._since_error = 0.0

    def step(
        self, reference: Reference, error: float | None, age: float, command: AxisCommand
    ) -> None:
        """`error` was measured `age` before this cycle's SYNC. It is None if nothing new was."""
        self._since_error += self._period
        velocity = self._feed_forward.step(reference.velocity_to_send / self._scale)
        if reference.resting:
            # What it holds is a scale error, which is gone at rest and would only delay settling.
            self._integral = 0.0
        correction = 0.0 if error is None else self._correct(error, age, reference)
        self._corrected.push(self._corrected.latest + correction * self._period)
        most = self._max_correction
        velocity += clip(correction + self._integral, -most, most)
        if self._friction and abs(velocity) > _NO_SPEED:
            velocity += math.copysign(self._friction, velocity)
        command.velocity = clip(velocity, -self._max_velocity, self._max_velocity)

    def _correct(self, error: float, age: float, reference: Reference) -> float:
        most = self._max_correction
        slope, self._last_error = (error - self._last_error) / self._since_error, error
        self._since_error = 0.0
        if reference.resting:
            if abs(error) <= self._dead_band:
                return 0.0
        elif not reference.disturbed:
            self._integral += self._ki * error * self._period
            self._integral = clip(self._integral, -most / 4, most / 4)
        under_way = self._corrected.latest - self._corrected.ago(self._lead - self._period + age)
        return clip(self._kp * (error - under_way) + self._kd * slope, -most, most)


class InterpolatedLaw:
    """The drive closes the loop. We only add the error that it would make while accelerating."""

    def __init__(self, joint: Joint, cycle: Cycle) -> None:
        self._gains, self._period = joint.gains, cycle.period
        self._settling = 1 - math.exp(-joint.gains.drive_kp * cycle.period)
        self.reset()

    def reset(self) -> None:
        self._offset = self._last_velocity = 0.0

    def step(
        self, reference: Reference, error: float | None, age: float, command: AxisCommand
    ) -> None:
        velocity = reference.velocity_to_send
        acceleration, self._last_velocity = (
            (velocity - self._last_velocity) / self._period,
            velocity,
        )
        steady = acceleration * self._gains.lag / self._gains.drive_kp
        self._offset += (steady - self._offset) * self._settling
        command.position += self._offset
