"""Judges a robot by the simulator's truth and the driver's public answers, and by nothing else."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from festo_driver.cell.model import gantry_of, keep_out_of
from festo_driver.control import commands as cmd
from festo_driver.control.commands import Ending
from festo_driver.control.power import State

AXES = range(6)
QUICK_STOP = 1.25  # times the hard acceleration
RANGE_MARGIN = [0.001] * 3 + [math.radians(0.25)] * 3
BOX_MARGIN = 0.001
SPEED_MARGIN = 1.1
CATCHING_UP = 1.3  # an interpolating drive, after a late SYNC
STOP_DELAY = 0.04  # for a command to become motion
# How long a fault's effects may outlast its cause.
AFTERMATH = 0.6
# For a slow drive that does not obey to show that, and for an axis to coast to a halt.
NOTICING_TIME = 0.35
HANDSHAKE_TIME = 1.0  # a drive that missed a command is waited for that long


class Bound(NamedTuple):
    """An axis runs on for `delay`, and then brakes. By that way it may pass a range or a box."""

    delay: float
    coasts: bool = False  # it brakes by friction only
    prompt: bool = True  # it shows at once, so all travel after it is within the bound
    hard_stop: bool = False  # the overtravel does not allow for it


_UNHEARD, _UNREACHABLE, _GLITCH = Bound(0.1), Bound(0.15), Bound(0.02, prompt=False)
BOUNDS = {
    "door-open": Bound(0.01, coasts=True),
    "emergency-stop": Bound(0.01, coasts=True),
    "reboot": Bound(0.1, coasts=True),
    "drive-fault": Bound(0.04),
    "position-jump": Bound(0.05),
    "limit-switch": Bound(0.05, prompt=False),
    "stall": Bound(0.05, prompt=False),
    **dict.fromkeys(("lossy", "laggy", "garbled"), _UNHEARD),
    **dict.fromkeys(("silent", "cable-pulled", "bus-off", "tx-full"), _UNREACHABLE),
    "deaf": Bound(0.1, prompt=False),
    "stubborn": Bound(0.2, prompt=False, hard_stop=True),
    **dict.fromkeys(("lost-frame", "late-frame", "repeated-frame", "short-frame"), _GLITCH),
    **dict.fromkeys(("lost-command", "lost-sync"), _GLITCH),
}
# A drive that closes its own position loop answers a jump, or makes up a lag, by itself.
LUNGE = Bound(0.05, coasts=True, prompt=False, hard_stop=True)


@dataclass
class Trouble:
    name: str
    bound: Bound
    start: list
    ends: float = math.inf
    speeds: list = field(default_factory=lambda: [0.0] * 6)  # the highest since it began


class Violation(AssertionError):
    pass


def require(holds, promise, *details):
    if not holds:
        raise Violation(promise, *details)


def _is_streamed(command):
    """Stock ros2_control is left out: the position that it repeats is no request."""
    if isinstance(command, cmd.FollowPath):
        return command.streamed
    return isinstance(command, cmd.Twist) or (
        isinstance(command, cmd.Stream) and not command.repeats
    )


class Oracle:
    def __init__(self, rig):
        self._sim, self._engine, self._config = rig.sim, rig.engine, rig.config
        self._joints, self._cap = rig.config.axes, rig.config.speed_cap
        self._ranges = [joint.range for joint in self._joints]
        self._caps = [self._cap * joint.hard.velocity for joint in self._joints]
        self._still = [joint.tolerance.standstill for joint in self._joints]
        self._keep_out = keep_out_of(rig.config, gantry_of(rig.config))
        self._has_boxes = self._keep_out.clearance(rig.position)[1] != ""
        bounds = rig.config.corrections
        self._correction_speeds = [bounds.max_speed] * 3 + [bounds.max_angular_speed] * 3
        self._troubles, self._open = [], {}
        # How far out of its range, and how deep in a box, earlier events have left the robot.
        self._outside, self._inside = [0.0] * 6, 0.0
        self._located = self._may_power = True
        self._anchor, self._stop_by, self._troubled_at = None, math.inf, -math.inf
        self._corrected = self._ever_corrected = self._faulty = False
        self._sending, self._held = set(), set()
        self._still_for = self._hits = 0
        self._position = None
        self.look()

    # What happens to the robot

    def trouble(self, name, bound, lasts=math.inf):
        start, ends = self._sim.positions(), self._sim.time + lasts + AFTERMATH
        self._troubles.append(Trouble(name, bound, start, ends))
        self._still_for = 0
        self._stop_by += bound.delay + NOTICING_TIME
        self._located &= name not in ("reboot", "position-jump", "limit-switch")
        self._note_speeds(self._sim.velocities())

    def cleared(self):
        for trouble in self._troubles:
            trouble.ends = min(trouble.ends, self._sim.time + AFTERMATH)
            trouble.bound = trouble.bound._replace(prompt=False)

    def sent(self, ticket, command, target=None):
        """`target` is where, by axis, a success must leave the robot."""
        self._open[ticket] = command, target or {}
        self._may_power |= isinstance(command, cmd.Enable)
        if _is_streamed(command):
            self._sending.add(command.sender)
            if self._is_standstill(command, target):
                self._sending.remove(command.sender)
            self._held &= self._sending
        elif isinstance(command, cmd.Resume):
            self._held.clear()
            self._corrected = self._ever_corrected
        elif isinstance(command, cmd.Stop | cmd.Disable):
            self._held = set(self._sending)
        cancels = isinstance(command, cmd.Cancel) and command.ticket in self._open
        if (cancels or isinstance(command, cmd.Stop | cmd.Disable)) and self._stop_by == math.inf:
            # By itself an axis brakes with limited jerk, and may be speeding up just now.
            pairs = zip(self._sim.velocities(), self._joints, strict=True)
            own = max(
                abs(v) / (self._cap * j.planning.acceleration)
                + 2 * j.planning.acceleration / j.planning.jerk
                for v, j in pairs
            )
            self._stop_by = self._sim.time + 1.5 * own + STOP_DELAY
            self._stop_by += sum(each.bound.delay + NOTICING_TIME for each in self._troubles)

    def _is_standstill(self, command, target):
        places = command.positions if isinstance(command, cmd.Stream) else target
        if not places:
            return command.idle
        return all(abs(q - self._position[i]) < RANGE_MARGIN[i] for i, q in places.items())

    def accepted(self, command):
        if isinstance(command, cmd.Correct):
            self._corrected = self._ever_corrected = True
        elif isinstance(command, cmd.Motion):
            self._located |= self._all_homed and not self._troubles
            self._stop_by = math.inf
            self._corrected = self._ever_corrected
        if _is_streamed(command):
            require(command.sender not in self._held, "a stop holds its senders", command)

    def answered(self, outcome, replaced):
        """`replaced`: it ended because another command was sent."""
        command, target = self._open.pop(outcome.ticket)
        # Motors that a fault has switched off are off, even while their axes coast.
        halts = cmd.Stop if self._troubles else cmd.Stop | cmd.Disable
        if isinstance(command, halts) and outcome.succeeded:
            require(self._is_still(2), '"stopped" means still', command, self._sim.velocities())
            self._corrected = False
        if isinstance(command, cmd.Disable) and outcome.succeeded:
            require(not self._powered(), '"off" means off')
        ended_well = outcome.ending in (Ending.SUCCEEDED, Ending.CANCELED, Ending.STOPPED)
        if not (isinstance(command, cmd.Motion) and ended_well) or replaced:
            return
        require(
            self._corrected or self._is_still(2),
            "an end means still",
            outcome,
            self._sim.velocities(),
        )
        position = self._sim.positions()
        for i in target if outcome.succeeded else ():
            off = abs(position[i] - target[i] - self._engine.snapshot().offset[i])
            allowed = self._joints[i].tolerance.goal + 2 * self._joints[i].drive.resolution
            # The reported offset is that of the set-point, which is ahead of the robot.
            allowed += self._corrected * 0.04 * self._correction_speeds[i]
            require(off <= allowed, '"succeeded" means there', i, off)

    # What is checked in every cycle, and while the PC stalls

    def look(self, cycles=1):
        now, position, velocity = self._sim.time, self._sim.positions(), self._sim.velocities()
        status = self._engine.status()
        self._all_homed = all(axis.homed for axis in status.axes)
        if not self._all_homed:  # a drive that is neither homed nor heard may have restarted
            self._located &= all(axis.homed or axis.online for axis in status.axes)
        still = all(abs(v) <= most for v, most in zip(velocity, self._still, strict=True))
        self._still_for = self._still_for + cycles if still else 0
        self._note_speeds(velocity)
        if position != self._position:
            self._position = position
            allowances = self._allowances()
            self._check_ranges(position, allowances, status)
            self._check_boxes(position, allowances)
            self._check_speed(now, velocity)
            self._check_run_on(position)
        self._check_power(status)
        self._check_rest(position, status)
        if self._still_for == 15:
            self._check_homing(position, status)
        if self._troubles and (still or status.state is State.ENABLED):
            self._troubles = [each for each in self._troubles if each.ends > now]

    def _is_still(self, times):
        """In multiples of `tolerance.standstill`, which is for the mean speed over a cycle."""
        return all(
            abs(v) <= times * s for v, s in zip(self._sim.velocities(), self._still, strict=True)
        )

    def _powered(self):
        return any(joint["powered"] for joint in self._sim.state().values())

    def _note_speeds(self, velocity):
        for trouble in self._troubles:
            trouble.speeds = [max(a, abs(b)) for a, b in zip(trouble.speeds, velocity, strict=True)]

    def _run_on(self, trouble, delay):
        plants = self._sim.settings.joints.values()
        for speed, joint, plant in zip(trouble.speeds, self._joints, plants, strict=True):
            braking = QUICK_STOP * joint.hard.acceleration
            if trouble.bound.coasts and not plant.has_brake:
                braking = min(braking, plant.friction)
            yield speed * delay + speed**2 / (2 * braking)

    def _allowances(self):
        """Troubles that overlap add their delays."""
        delay = sum(trouble.bound.delay for trouble in self._troubles)
        ways = [self._run_on(trouble, delay) for trouble in self._troubles]
        return [max(each) for each in zip([0.0] * 6, *ways, strict=True)]

    def _check_run_on(self, position):
        delay = sum(trouble.bound.delay for trouble in self._troubles)
        for trouble in self._troubles:
            for i, way in enumerate(self._run_on(trouble, delay) if trouble.bound.prompt else ()):
                travel = abs(position[i] - trouble.start[i])
                require(
                    travel <= way + RANGE_MARGIN[i],
                    "the run-on is bounded",
                    trouble,
                    i,
                    travel,
                    way,
                )

    def _check_ranges(self, position, allowances, status):
        if len(self._sim.hard_stop_hits) > self._hits:
            self._hits = len(self._sim.hard_stop_hits)
            excused = any(trouble.bound.hard_stop for trouble in self._troubles)
            require(excused, "no hard stop is hit", self._sim.hard_stop_hits)
        for i, (lower, upper) in enumerate(self._ranges):
            beyond = max(lower - position[i], position[i] - upper, 0.0)
            if not beyond:
                self._outside[i] = 0.0
            elif not (self._located and status.axes[i].homed):
                self._outside[i] = beyond  # the homing switches lie outside the ranges
            elif beyond <= allowances[i] + RANGE_MARGIN[i] and allowances[i]:
                self._outside[i] = beyond
            else:
                most = self._outside[i] + allowances[i] + RANGE_MARGIN[i]
                require(beyond <= most, "the ranges are kept", i, beyond)

    def _check_boxes(self, position, allowances):
        if not self._has_boxes:
            return
        depth = max(-self._keep_out.clearance(position)[0], 0.0)
        allowance = math.hypot(*allowances[:3]) + self._config.geometry.flange_offset * sum(
            allowances[3:]
        )
        if not (depth and self._located) or (allowance and depth <= allowance + BOX_MARGIN):
            self._inside = depth
        require(depth <= self._inside + allowance + BOX_MARGIN, "no box is entered", depth)

    def _check_speed(self, now, velocity):
        late = any(trouble.name == "PC" for trouble in self._troubles)
        interpolated = self._config.cycle.tracking_law == "interpolated"
        margin = CATCHING_UP if late and interpolated else SPEED_MARGIN
        if not any(trouble.name == "lunge" for trouble in self._troubles):
            for i in AXES:
                require(
                    abs(velocity[i]) <= margin * self._caps[i],
                    "no cap is passed",
                    i,
                    velocity[i],
                )
            if now > self._stop_by:
                for i in AXES:
                    most = 10 * self._still[i] + self._corrected * self._correction_speeds[i]
                    require(abs(velocity[i]) <= most, "a stop ends in time", i, velocity[i])

    def _check_power(self, status):
        if status.state in (State.DISABLED, State.FAULT):
            self._may_power &= any(isinstance(c, cmd.Enable) for c, _ in self._open.values())
        else:
            require(self._may_power, "nothing switches on unasked")
        self._troubled_at = self._sim.time if self._troubles else self._troubled_at
        was_faulty, self._faulty = self._faulty, status.state is State.FAULT
        if self._faulty and not was_faulty:
            self._held = set(self._sending)
            astray = self._inside or any(self._outside) or not self._located
            troubled = self._sim.time - self._troubled_at < HANDSHAKE_TIME
            require(troubled or astray, "no fault without a cause", status.last_fault)

    def _check_rest(self, position, status):
        moving = any(isinstance(command, cmd.Motion) for command, _ in self._open.values())
        if moving or self._corrected or any(each.name == "lunge" for each in self._troubles):
            self._anchor = None
        elif self._anchor is None:
            self._anchor = position if self._still_for else None
        elif position != self._anchor:
            for i, joint in enumerate(self._joints):
                # An axis that was blocked may have this much to make up for.
                most = RANGE_MARGIN[i] if self._troubles else joint.tolerance.goal
                away = abs(position[i] - self._anchor[i])
                require(away <= most + joint.tolerance.goal, "nothing moves uncommanded", i, away)
            if self._troubles and self._still_for > 15:
                self._anchor = position

    def is_off_if_faulty(self):
        return not (self._faulty and self._powered())

    def _check_homing(self, position, status):
        reported = self._engine.snapshot().position
        for i, axis in enumerate(status.axes):
            off = abs(reported[i] - position[i])
            wrong = axis.homed and axis.online and off > self._joints[i].tolerance.goal
            require(not wrong, '"homed" means true', i, off)
