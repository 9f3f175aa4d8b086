"""Seeded random commands and faults, judged on the simulator's truth.

FESTO_SEQUENCES=1000 runs the full set.
"""

import os
import random

import numpy as np
import pytest

from festo_driver.control import commands as cmd
from festo_driver.control.power import State
from festo_driver.errors import Refused
from festo_sim import FAULTS
from support.rig import (
    ALL_AXES,
    JOINT_NAMES,
    LOWER,
    PLANNING,
    SHIPPED,
    UPPER,
    Rig,
    per_axis,
    waypoints,
)

SEQUENCES = int(os.environ.get("FESTO_SEQUENCES", "25"))
# No software can brake an axis that has no power, or that no command reaches: see docs/faults.md.
CUTS_POWER = {"door-open", "emergency-stop"}
CUTS_COMMANDS = {"cable-pulled", "bus-off", "tx-full"}
CUTS_ONE_AXIS = {"silent", "reboot"}
MARGIN = per_axis(1.0, 0.25)
HOMING_MARGIN = per_axis(4.0, 0.25)  # the switches lie outside the range
HARD_VELOCITY = np.array([joint.hard.velocity for joint in SHIPPED.axes])
COASTING_TIME = 0.7
VELOCITY_MODE = 3


class Sequence:
    def __init__(self, seed):
        self.random = rng = random.Random(seed)
        law = "interpolated" if seed % 5 == 4 else "velocity"
        drives = {"fault_coding": rng.choice(["festo", "cia402"]), "sync_lock_count": 200}
        start = [rng.uniform(0.02, 0.3) * upper for upper in UPPER]
        self.rig = Rig.ready({"cycle": {"tracking_law": law}}, {"drives": drives}, start, seed)
        self.rig.on_tick.append(self.judge)
        self.tickets, self.log, self.stalled = [], [], []
        self.may_power = True
        self.quiet_since, self.rested_at = None, None
        self.outside = np.zeros(6)  # how far out each axis was left by causes beyond control
        self.out_of_control_until = np.zeros(6)

    def judge(self):
        rig, now = self.rig, self.rig.sim.time
        position = rig.position
        beyond = np.maximum(np.maximum(LOWER - position, position - UPPER), 0.0)
        free = now < self.out_of_control_until
        self.outside = np.where(free, beyond, np.minimum(self.outside, beyond + MARGIN))
        margin = np.where([axis.homed for axis in rig.supervisor.axes], MARGIN, HOMING_MARGIN)
        self.outside = np.maximum(
            self.outside, np.where(margin > MARGIN, beyond.clip(0, margin), 0)
        )
        assert (beyond <= self.outside + MARGIN).all(), f"out of range: {position}"
        slow = abs(rig.velocity) <= 1.02 * HARD_VELOCITY
        assert (slow | free).all(), f"too fast: {rig.velocity}"
        if rig.state not in (State.DISABLED, State.FAULT):
            assert self.may_power, "switched on unasked"
            self.quiet_since = self.rested_at = None
            return
        self.may_power = False
        self.quiet_since = self.quiet_since or now
        if now - self.quiet_since > COASTING_TIME:
            self.rested_at = position if self.rested_at is None else self.rested_at
            assert not any(rig.powered), "powered while disabled"
            assert (position == self.rested_at).all(), "moved while disabled"

    def send(self, command):
        self.log.append(f"{self.rig.sim.time:.3f} {command}")
        self.may_power |= isinstance(command, cmd.Enable)
        self.tickets.append(self.rig.send(command))
        return self.tickets[-1]

    def target(self):
        """Often at or beyond an end of travel."""
        choose = self.random.choice
        return [
            choose([self.random.uniform(lower, upper)] * 6 + [lower, lower, upper])
            + choose([0.0] * 60 + [-0.1, 0.1])
            for lower, upper in zip(LOWER, UPPER, strict=True)
        ]

    def trajectory(self):
        targets = [self.target() for _ in range(self.random.randint(1, 3))]
        ways = abs(np.diff([self.rig.commanded, *targets], axis=0))
        legs = (1.5 * ways / PLANNING["velocity"]).max(axis=1) * self.random.uniform(0.85, 1.3)
        try:
            self.send(self.rig.goal(waypoints(legs.cumsum() + 0.1, targets)))
        except Refused as refusal:
            self.log.append(str(refusal))

    def profile(self):
        axes = self.random.sample(ALL_AXES, self.random.randint(1, 6))
        target = self.target()
        self.send(cmd.ProfileMove({i: target[i] for i in axes}, speed=self.random.uniform(0.3, 1)))

    def stream(self):
        velocities = {i: self.random.uniform(-2, 2) * PLANNING["velocity"][i] for i in ALL_AXES}
        positions = dict(enumerate(self.target())) if self.random.random() < 0.4 else {}
        values = tuple(velocities.values())
        offset = cmd.Correct("test", tuple(0.02 * value for value in values))
        joints = cmd.Stream("test", positions, velocities)
        command = self.random.choice([joints, joints, cmd.Twist("test", values), offset])
        for _ in range(self.random.randint(1, 25)):
            self.send(command)
            self.rig.run(0.05)

    def fault(self):
        name, axis = self.random.choice(sorted(FAULTS)), self.random.randrange(6)
        self.log.append(f"{self.rig.sim.time:.3f} {name} {axis}")
        self.rig.sim.inject(name, JOINT_NAMES[axis])
        if name == "stall":
            self.stalled.append(axis)
        if name == "position-jump":
            self.leave_to_the_drive(axis)
        if name in CUTS_POWER | CUTS_COMMANDS | CUTS_ONE_AXIS:
            axes = axis if name in CUTS_ONE_AXIS else slice(None)
            self.out_of_control_until[axes] = self.rig.sim.time + COASTING_TIME

    def leave_to_the_drive(self, axis):
        """Its own position loop answers a jump, or the end of a stall, before the PC can know."""
        if self.rig.sim.state()[JOINT_NAMES[axis]]["mode"] != VELOCITY_MODE:
            self.out_of_control_until[axis] = self.rig.sim.time + COASTING_TIME

    def be_late(self):
        self.rig.tick(late=self.random.uniform(0.001, 0.012))

    def clear(self):
        self.log.append(f"{self.rig.sim.time:.3f} clear")
        while self.stalled:
            self.leave_to_the_drive(self.stalled.pop())
        self.rig.sim.clear()

    def recover(self):
        self.clear()
        for command in (cmd.Reset(), cmd.Enable()):
            self.rig.wait(self.send(command))
        if not self.rig.supervisor.ready:
            self.send(cmd.Home(ALL_AXES))

    def step(self):
        rng = self.random
        actions = {
            self.trajectory: 6,
            self.profile: 3,
            self.stream: 3,
            self.fault: 4,
            self.recover: 1 if self.rig.supervisor.ready else 20,
            lambda: self.send(
                rng.choice([cmd.Stop(), cmd.Disable(), cmd.Reset(), cmd.Enable()])
            ): 3,
            lambda: self.send(cmd.Cancel(self.rig.supervisor.ticket)): 1,
            lambda: self.send(cmd.SetSpeed(rng.choice([0.0, 0.5, 1.0, 1.0]))): 1,
            lambda: self.send(cmd.Home((2, rng.choice([0, 1, 3, 4, 5])))): 0.3,
            self.be_late: 1,
        }
        rng.choices(list(actions), list(actions.values()))[0]()
        self.rig.run(rng.choice([0.0, 0.03, 0.3, 1.5]) * rng.random())


@pytest.mark.parametrize("seed", range(SEQUENCES))
def test_no_motion_while_disabled_no_limit_passed_and_every_goal_ends(seed):
    sequence = Sequence(seed)
    rig = sequence.rig
    try:
        for _ in range(15):
            sequence.step()
        sequence.send(cmd.SetSpeed(1.0))
        rig.run_until(lambda: all(ticket in rig.outcomes for ticket in sequence.tickets))
        sequence.clear()
        rig.run(1.0)
        sequence.may_power = True
        rig.succeed(cmd.Reset())
        rig.wait(sequence.send(cmd.Enable()))
        assert rig.state is State.ENABLED, rig.fault
    finally:
        print("\n".join(line[:150] for line in dict.fromkeys(sequence.log)))
