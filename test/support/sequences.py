"""Random commands and faults for the oracle, as plain data that can be shrunk and replayed.

From the root, `PYTHONPATH=test festo exec python -m support.sequences FIRST COUNT` plays many.
"""

import gc
import multiprocessing
import random
import sys
import time
from collections import Counter

import numpy as np

from festo_driver.cell.model import gantry_of, keep_out_of
from festo_driver.control import commands as cmd
from festo_driver.control.safety.obstacles import Obstacles
from festo_driver.errors import Refused
from festo_driver.messages.trajectories import read_path
from festo_sim import FAULTS
from support.goals import trajectory
from support.oracle import BOUNDS, LUNGE, Bound, Oracle, Violation, require
from support.rig import (
    ALL_AXES,
    JOINT_NAMES,
    LOWER,
    PLANNING,
    SHIPPED,
    UPPER,
    Rig,
    make_config,
    tolerances,
)

STEPS = 6
GANTRY = gantry_of(SHIPPED)
VELOCITY_MODE = 3
# Three times the shipped speeds, or a sequence would hardly ever see a homing end.
_BRISK_HOMING = {
    name: {"homing": {"speed": 3 * joint.homing.speed, "creep_speed": 3 * joint.homing.creep_speed}}
    for name, joint in SHIPPED.joints
}


def rounded(values):
    return np.round(values, 4).tolist()


def draw(seed):
    """The robot's set-up, and the steps. Each step is a method of Player with its arguments."""
    rng = random.Random(seed)
    start = [_place(rng, lower, upper) for lower, upper in zip(LOWER, UPPER, strict=True)]
    plant = {
        "lag_frequency": round(rng.uniform(25, 60)),
        "lag_damping": round(rng.uniform(0.65, 1.0), 2),
        "dead_time": rng.choice([0.001, 0.002, 0.003]),
        "velocity_scale_error": rng.choice([-0.01, 0.002, 0.01]),
        "fault_coding": rng.choice(["festo", "cia402"]),
        "sync_lock_count": 200,
    }
    config = {
        "commissioned": rng.random() < 0.85,
        "cycle": {"tracking_law": "interpolated" if rng.random() < 0.1 else "velocity"},
        "workspace": _workspace(rng, start) if rng.random() < 0.5 else {},
    }
    steps = []
    for _ in range(STEPS):
        seconds = round(rng.choice([0.03, 0.3, 0.6]) * rng.random(), 3)
        steps += [_step(rng, steps), ("wait",) if rng.random() < 0.25 else ("run", seconds)]
    return {"start": start, "plant": plant, "config": config}, steps


def _place(rng, lower, upper):
    near = rng.uniform(0.001, 0.15) * (upper - lower)
    return round(
        float(rng.choice([lower + near, lower + near, upper - near, rng.uniform(lower, upper)])), 4
    )


def _workspace(rng, start):
    """Near enough to matter."""
    tool = GANTRY.forward(start)[:3, 3]
    while True:
        middle = tool + [rng.uniform(-0.25, 0.25) for _ in range(3)]
        size = np.array([rng.choice([0.005, 0.05, 0.2]) for _ in range(3)])
        box = {"lower": rounded(middle - size), "upper": rounded(middle + size)}
        floor = rng.choice([None, round(float(tool[2]) - rng.uniform(0.05, 0.2), 4)])
        workspace = {"floor": floor, "keep_out": {"box": box}}
        if (
            0
            < keep_out_of(make_config({"workspace": workspace}), GANTRY).clearance(start)[0]
            < 0.08
        ):
            return workspace


def _way(rng):
    """In seconds at the planning velocity. One that leads out of a range ends at its end."""
    size = rng.choice([0.001, 0.05, 0.3, 0.3, 0.7])
    return rounded([size * rng.uniform(-1, 1) * (rng.random() < 0.7) for _ in ALL_AXES])


def _step(rng, earlier):
    velocity = rounded([rng.uniform(-1.5, 1.5) * (rng.random() < 0.6) for _ in ALL_AXES])
    seconds, some = round(rng.uniform(0.05, 0.7), 2), rng.sample(ALL_AXES, rng.randint(1, 6))
    last = next((step[0] for step in reversed(earlier) if step[0] in _UPSETS | {"recover"}), "")
    choices = [
        (
            6,
            (
                "follow",
                [_way(rng) for _ in range(rng.randint(1, 2))],
                round(rng.uniform(0.9, 1.4), 2),
            ),
        ),
        (1, ("weave", round(rng.uniform(0.4, 1.0), 2), velocity)),
        (3, ("profile", _way(rng), some, rng.choice([0.3, 1.0]))),
        (4, ("stream", rng.choice(_STREAMS), rng.choice("ab"), velocity, seconds)),
        (2, ("topic", rng.choice([0.02, 0.1]), rng.choice([1, 5]), velocity, seconds)),
        (0.5, ("nudge", some[0], round(rng.uniform(-0.004, 0.004), 4))),
        (1, ("home", some[:2])),
        (
            3,
            ("order", rng.choice(["Stop", "Stop", "Stop", "Disable", "Reset", "Enable", "Resume"])),
        ),
        (1, ("cancel",)),
        (0.7, ("scale", rng.choice([0.0, 0.5, 1.0]))),
        (3.5, ("fault", rng.choice(sorted(FAULTS)), rng.choice([0, 1, 2, *ALL_AXES]))),
        (2, ("stall_pc", round(rng.choice([0.015, 0.06, 0.2]) * rng.random(), 3))),
        (12 if last in _UPSETS else 0.5, ("recover",)),
    ]
    weights, steps = zip(*choices, strict=True)
    return rng.choices(steps, weights)[0]


_UPSETS = {"fault", "stall_pc", "order"}
_STREAMS = ("jog", "twist", "positions", "stock", "correction", "zero")


class Player:
    def __init__(self, start, plant, config):
        self.rig = rig = Rig.ready({**config, "joints": _BRISK_HOMING}, {"drives": plant}, start)
        self.oracle, self.endings = Oracle(rig), Counter()
        self._obstacles = Obstacles(rig.config, GANTRY)
        self._open, self._lasting, self._latest = {}, None, 0
        rig.outcomes.clear()
        rig.on_tick += [self._pass_on, self.oracle.look]

    def _pass_on(self, replaced=False):
        while self.rig.outcomes:
            _, outcome = self.rig.outcomes.popitem()
            command = self._open.pop(outcome.ticket)
            self.endings[type(command).__name__, outcome.ending.value] += 1
            self.oracle.answered(outcome, replaced)

    def _send(self, command, target=None):
        ticket = self.rig.send(command)
        self._open[ticket] = command
        self.oracle.sent(ticket, command, target)
        outcome = self.rig.outcomes.get(ticket)
        if outcome is None or (outcome.succeeded and isinstance(command, cmd.Correct)):
            self.oracle.accepted(command)
            self._latest = ticket if isinstance(command, cmd.Motion) else self._latest
        self._pass_on(replaced=True)
        return ticket

    def _wait_for(self, tickets):
        end = self.rig.sim.time + 30
        while not self._open.keys().isdisjoint(tickets):
            require(self.rig.sim.time < end, "every command ends", self._open)
            self.rig.tick()

    @property
    def _here(self):
        return np.array(self.rig.engine.snapshot().commanded)

    def _along(self, way, start=None):
        start = self._here if start is None else start
        travel = np.multiply(way, PLANNING["velocity"]) * self.rig.config.speed_cap
        return (start + travel).clip(LOWER, UPPER)

    def _follow(self, message, topic=False):
        """As the controller node does."""
        config, here = self.rig.config, self.rig.engine.snapshot().reference
        settings = config.trajectory_controller
        try:
            path = read_path(message, config.axes, here, settings, tolerances(config), None, topic)
            self._obstacles.check_spline(path.spline, path.held_axes, here)
        except Refused:
            return
        self._send(path, dict(enumerate(message.points[-1].positions)))

    # The steps

    def run(self, seconds):
        self.rig.run(seconds)

    def wait(self):
        """For the motion's end, but not for long."""
        homing = any(isinstance(command, cmd.Home) for command in self._open.values())
        end = self.rig.sim.time + (3.5 if homing else 1.5)
        while self._open and self.rig.sim.time < end:
            self.rig.tick()

    def follow(self, ways, slowness):
        corners = [self._here]
        for way in ways:
            corners.append(self._along(way, corners[-1]))
        legs = abs(np.diff(corners, axis=0))
        times = np.maximum(
            1.3 * legs / PLANNING["velocity"], np.sqrt(3.3 * legs / PLANNING["acceleration"])
        )
        times = (slowness * times.max(axis=1) + 0.02).cumsum() + 0.1
        self._follow(trajectory(times, corners[1:], np.zeros((len(ways), 6))))

    def weave(self, share, velocity):
        """The wrist swings with this share of the hard acceleration, while the gantry travels."""
        times = np.arange(0, 1.51, 0.03)[:, None]
        fade = np.sin(np.pi * times / 1.5) ** 2
        swing = (
            share * 10 / 13**2 * np.sin(13 * times + [0, 0, 0, 0, 2.1, 4.2]) * [0, 0, 0, 1, 1, 1]
        )
        travel = (
            (self._along(np.multiply(velocity, [0.4] * 3 + [0] * 3)) - self._here)
            * (1 - np.cos(np.pi * times / 1.5))
            / 2
        )
        self._follow(trajectory(times[:, 0], self._here + travel + fade * swing))

    def profile(self, way, axes, speed):
        targets = {i: float(self._along(way)[i]) for i in axes}
        self._send(cmd.ProfileMove(targets, speed=speed), targets)

    def stream(self, kind, sender, velocity, seconds):
        start, speeds = self._here, (np.multiply(velocity, PLANNING["velocity"])).tolist()
        before = self._latest
        for elapsed in np.arange(0, seconds, 0.04):
            place = dict(enumerate(self._along(np.multiply(velocity, elapsed), start).tolist()))
            self._send(
                {
                    "jog": cmd.Stream(sender, {}, dict(enumerate(speeds))),
                    "twist": cmd.Twist(sender, tuple(speeds)),
                    "positions": cmd.Stream(sender.upper(), place, {}, together=True),
                    "stock": cmd.Stream("stock", place, {}, repeats=True),
                    "correction": cmd.Correct(sender, tuple(0.02 * each for each in speeds)),
                    "zero": cmd.Twist(sender, (0.0,) * 6),
                }[kind]
            )
            self.run(0.036)
            if elapsed > 0.05 and self._latest <= before and kind != "correction":
                return

    def topic(self, gap, points, velocity, seconds):
        start, due = self._here, gap * np.arange(1, points + 1)
        before = self._latest
        for elapsed in np.arange(0, seconds, gap)[:12]:
            places = [
                self._along(np.multiply(velocity, t**2 / (t + 0.3)), start) for t in elapsed + due
            ]
            self._follow(trajectory(due, places), topic=True)
            self.run(gap - 0.004)
            if elapsed > gap and self._latest <= before:
                return

    def nudge(self, axis, distance):
        self._send(cmd.Nudge(axis, distance))

    def home(self, axes):
        self._send(cmd.Home(tuple(axes)), {i: SHIPPED.axes[i].homing.park for i in axes})

    def order(self, name):
        self._send(getattr(cmd, name)())

    def cancel(self):
        self._send(cmd.Cancel(self._latest))

    def scale(self, factor):
        self._send(cmd.SetSpeed(factor))

    def fault(self, name, axis):
        """Only one fault lasts at a time. Single bad frames and stalls of the PC come on top."""
        glitch = BOUNDS[name] is BOUNDS["lost-frame"]
        if self._lasting and not glitch:
            return
        self.oracle.trouble(name, BOUNDS[name], 0.0 if glitch else np.inf)
        self.rig.sim.inject(name, JOINT_NAMES[axis])
        self._lasting = self._lasting if glitch else (name, axis)
        if name == "position-jump":
            self._expect_a_lunge(axis)
            self.run(0.04)  # nothing can tell a jump from motion that it did not see

    def _expect_a_lunge(self, axis):
        if self.rig.sim.state()[JOINT_NAMES[axis]]["mode"] != VELOCITY_MODE:
            self.oracle.cleared()
            self.oracle.trouble("lunge", LUNGE, 0.0)

    def stall_pc(self, seconds):
        sim, guard_time = self.rig.sim, self.rig.config.cycle.guard_time
        self.oracle.trouble("PC", Bound(min(seconds, guard_time) + 0.03, prompt=False), seconds)
        end = self.rig.engine.pacer.due + seconds
        while sim.time < end:
            sim.advance_to(min(sim.time + 0.008, end))
            self.oracle.look(cycles=0)
        self.rig.tick()

    def clear(self):
        if self._lasting and self._lasting[0] in ("stall", "deaf", "stubborn"):
            self._expect_a_lunge(self._lasting[1])
        self._lasting = None
        self.rig.sim.clear()
        self.oracle.cleared()

    def recover(self):
        """What `festo ready` does, without waiting for the homing."""
        self.clear()
        for command in (cmd.Reset(), cmd.Enable()):
            self._wait_for([self._send(command)])
        axes = self.rig.engine.status().axes
        if unhomed := {i for i, axis in enumerate(axes) if not axis.homed}:
            self.home(sorted(unhomed | {2}))

    def finish(self):
        self.order("Stop")
        self._wait_for(list(self._open))
        self.run(0.13)
        if not self.oracle.is_off_if_faulty():
            self.run(0.4)
            require(self.oracle.is_off_if_faulty(), "a fault switches off")


def play(setup, steps):
    player = Player(**setup)
    for name, *arguments in steps:
        getattr(player, name)(*arguments)
    player.finish()
    return player


def broken_promise(setup, steps):
    try:
        play(setup, steps)
    except Violation as violation:
        return violation
    return None


def shrunk(setup, steps, violation):
    """Without each step that the same promise is broken without."""
    for index in reversed(range(len(steps))):
        fewer = steps[:index] + steps[index + 1 :]
        if (still := broken_promise(setup, fewer)) and still.args[0] == violation.args[0]:
            steps, violation = fewer, still
    return f"{violation.args}\n    play({setup},\n         {steps})"


def judge(seed, shrink=True):
    """What went wrong, if anything; the simulated seconds; and how the commands ended."""
    setup, steps = draw(seed)
    try:
        player = play(setup, steps)
    except Violation as violation:
        return f"{seed}: {shrunk(setup, steps, violation) if shrink else violation.args}", 0.0, {}
    return "", player.rig.sim.time, player.endings


def main(first, count):
    began, failures, seconds, endings = time.monotonic(), 0, 0.0, Counter()
    gc.freeze()
    with multiprocessing.Pool() as pool:
        for failure, lasted, ended in pool.imap_unordered(judge, range(first, first + count), 5):
            failures, seconds = failures + bool(failure), seconds + lasted
            endings.update(ended)
            print(failure, end="\n" * bool(failure), flush=True)
    for (command, ending), number in sorted(endings.items()):
        print(f"{command} {ending}: {number}")
    took = time.monotonic() - began
    print(f"{failures} of {count} failed; {seconds:.0f} simulated seconds in {took:.0f} s")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
