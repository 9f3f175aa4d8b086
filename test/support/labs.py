"""Gantries that differ from the shipped guesses in many ways at once, and their commissioning.

`python -m support.labs FIRST COUNT` commissions that many, each with six drives.
"""

import contextlib
import math
import random
import re
import sys
import tempfile
from pathlib import Path

import numpy as np

from festo_driver.commissioning import guide
from festo_driver.commissioning.config_file import ConfigFile
from festo_driver.commissioning.drives import Drives
from festo_driver.commissioning.guide_driver import Driver
from festo_driver.config import JOINT_NAMES
from festo_driver.control import commands as cmd
from festo_driver.errors import GantryError
from festo_sim import Simulator, VirtualBus, load_settings
from support.rig import Rig, merged, per_axis

UNITS = per_axis(1, 1)
SHIPPED_SIM = load_settings().joints
# What only FCT or a screwdriver mends, and the words with which commissioning must name it.
FLAWS = {
    "enable_logic": (0, 2, "enable_logic"),
    "guarding_reaction": ("warn", "stop", "error 12-4"),
    "polarity": (0x80, 0, "polarity"),
    "position_counts": (100, None, "too coarse"),
    "limit_switches_swapped": (True, False, "wrong limit switch: check their wiring"),
}


class Watcher:
    """An operator who sees the true robot, and measures it to half a millimetre or 0.2 degrees.

    `slip` is some words of a question, and the wrong answer that it gets the first time.
    """

    def __init__(self, settings, positions, moves_allowed=math.inf, saves=True, slip=None):
        self._joints, self._positions = list(settings.joints.values()), positions
        self._moves_allowed, self._saves, self._slip = moves_allowed, saves, slip
        self.said, self.asked, self.after_a_probe = [], [], lambda: None

    def say(self, text):
        self.said.append(text.strip())
        if heading := re.match(r"\n?(joint_\w+) \(node \d+\)$", text):
            self._axis = JOINT_NAMES.index(heading[1])

    @property
    def _here(self):
        return self._positions()[self._axis] / UNITS[self._axis]

    @property
    def _moved(self):
        return (np.array(self._positions()) - self._mark) / UNITS

    def agrees(self, question):
        self.asked.append(question.strip())
        if question.endswith("Go?"):
            self._mark = np.array(self._positions())
            self._moves_allowed -= 1
            return self._moves_allowed >= 0
        if "Type it again" in question:  # the same answer twice is no slip
            return self.asked.count(question.strip()) == 1
        if "Is that right" in question:
            return self._slip is None
        if "Did this axis" in question:
            return self._moved[self._axis] > 0.2 and (abs(self._moved) > 0.2).sum() == 1
        if "Did a wrist axis" in question:
            assert abs(self._moved[3:]).max() < 6
            self.after_a_probe()
            return abs(self._moved[3:]).max() > 0.2
        if place := re.search(r"Does it now stand (?:at )?(\S+) (mm|deg)", question):
            return abs(self._here + 3 * (place[2] == "mm") - float(place[1])) < 0.5 + 2 * (
                place[2] == "mm"
            )
        return self._saves or "Save this" not in question

    def answer(self, question):
        self.asked.append(question.strip())
        if self._slip and self._slip[0] in question and self.asked.count(question.strip()) == 1:
            return self._slip[1]
        if "Which axis" in question:
            seen = abs(self._moved).max() > 0.2
            return JOINT_NAMES[abs(self._moved).argmax()] if seen else "none"
        value = self._here
        if "How far did it move" in question:
            value = self._moved[self._axis]
        elif "hard stop" in question:
            stop = self._joints[self._axis].hard_stops["positive" in question]
            value = abs(stop / UNITS[self._axis] - value)
        step = 0.5 if self._axis < 3 else 0.2
        return f"{round(value / step) * step:.1f}".replace(".", ",")


class VirtualSite:
    def __init__(self, folder, sim):
        self.file, self.sim = ConfigFile(folder / "robot.yaml"), sim
        self._data = folder / "data"
        self.fastest = np.zeros(6)

    @property
    def config(self):
        config = self.file.load()
        bus = config.bus.model_copy(update={"interface": "virtual"})
        return config.model_copy(update={"data_dir": self._data, "bus": bus})

    @contextlib.contextmanager
    def drives(self):
        with VirtualBus(self.sim) as bus:
            yield Drives(self.config, bus, clock=lambda: self.sim.time)
        self.sim.advance_to(self.sim.time + 0.01)

    @contextlib.contextmanager
    def rig(self):
        rig = Rig.started(self.config.model_dump(), simulator=self.sim)
        try:
            yield rig
        finally:
            rig.engine.shut_down()
            rig.run_until(lambda: rig.engine.finished)
            rig.engine.network.close()
            self.sim.advance_to(self.sim.time + 0.01)

    @contextlib.contextmanager
    def driver(self):
        with self.rig() as rig:
            rig.on_tick.append(
                lambda: np.maximum(self.fastest, abs(rig.velocity), out=self.fastest)
            )
            yield Driver(rig.link), rig.config


def commission(site, again=(), **watching):
    """Whatever its end, it has hit nothing, kept to a crawl and switched off."""
    watcher = Watcher(site.sim.settings, site.sim.positions, **watching)
    watcher.after_a_probe = lambda: site.fastest[3:].fill(0.0)  # which is short, not slow
    try:
        guide.commission(site, watcher, again)
    finally:
        assert not any(joint["powered"] for joint in site.sim.state().values())
        assert site.sim.hard_stop_hits == []
        assert (site.fastest < [0.08] * 3 + [0.25] * 3).all(), site.fastest
    return watcher


def errors_of(site):
    """After a power cut, near both ends: each axis's worst error, and what is allowed."""
    for name in JOINT_NAMES:
        site.sim.inject("reboot", name)
    site.sim.advance_to(site.sim.time + 1.0)
    with site.rig() as rig:
        rig.make_ready()
        errors, allowed = [], []
        for target in np.array([joint.range for joint in rig.config.axes]).T[::-1]:
            rig.succeed(cmd.ProfileMove(dict(enumerate(target.tolist()))))
            errors.append(abs(rig.position - target))
            allowed.append(0.005 * abs(target) + per_axis(0.15, 0.55))
    return np.array(errors), np.array(allowed)


def drive_of(name, rng):
    shipped, linear = SHIPPED_SIM[name], SHIPPED_SIM[name].kind == "linear"
    chance = lambda share: rng.random() < share  # noqa: E731
    keys = {
        "motor_reversed": chance(0.4),
        "polarity": rng.choice([0, 0, 0xC0]),
        "polarity_turns_homing": chance(0.5),
        "homing_sets_bit_10": chance(0.5),
        "limit_switch_reaction": rng.choice(["error", "warning"]),
        "fault_coding": rng.choice(["festo", "cia402"]),
        "pdo_mapping": rng.choice(["factory", "labview"]),
        "heartbeat_time": rng.choice([0, 0.1]),
        "brake_delay": rng.choice([0.05, 0.25] if shipped.has_brake else [0, 0.1]),
        "enabled_reported": rng.choice(["before_brake_delay", "after_brake_delay"]),
        "statusword_bit_15": rng.choice(["referenced", "always_clear", "always_set"]),
        "sdo_delay": rng.choice([0.0005, 0.002]),
        "nmt_gap": rng.choice([0.001, 0.004]),
        "vendor_id": rng.choice([0x1D, 0x1D, 0xE4]),
        "missing_objects": [
            key for key in ("6510", "2000", "605A", "6082", "1003", "6502") if chance(0.1)
        ],
    }
    keys |= _units(shipped, linear, rng)
    stored = {"607C": rng.choice([0, 20_000, -3000]), "1800:03": rng.choice([0, 400])}
    low, high = shipped.travel
    if linear:
        keys["travel"] = [0, high := round(high * rng.choice([1, 1, rng.uniform(0.85, 0.99)]), 3)]
        keys["hard_stop_margin"] = rng.choice([0.028, 0.02, 0.04])
        keys["start_position"] = rng.uniform(0.05, 0.15)
    else:
        edge = rng.choice([0, rng.uniform(-0.15, 0.15)])
        keys["home_cam_start"] = edge - 7 * chance(0.4)
        keys["start_position"] = rng.uniform(-0.4, 0.4)
    if chance(0.25):
        keys["absolute_encoder_zero"] = rng.uniform(low, high)
    turn = (keys["feed"] if linear else math.tau) / keys["gear"]
    if chance(0.25):
        stored["6080"] = math.ceil(60 * rng.uniform(0.7, 1.2) * (0.5 if linear else 1.8) / turn)
    if chance(0.25):
        factor = keys.get("position_factor")
        per_turn = 65536 if factor else keys["position_counts"] * keys["feed"] / keys["gear"]
        reach = round(rng.uniform(0.8, 1.1) * high / turn * per_turn)
        stored |= {"607D:01": -reach, "607D:02": reach}
    return keys | {"objects": stored}


def _units(shipped, linear, rng):
    """Counts are for a metre or a degree. The drive's own idea of its feed may be wrong too."""
    feed, gear, counts = shipped.feed, shipped.gear, shipped.position_counts
    if linear:
        feed = round(feed * rng.choice([1, 1.056, rng.uniform(0.8, 1.25)]), 3)
    elif rng.random() < 0.3:
        gear = rng.choice([1, 2, 3, 4])
    keys = {"feed": feed, "gear": gear}
    match rng.choice(["round", "round", "coarser", "factory", "stale"]):
        case "coarser" if linear:
            counts /= 10
        case "factory":
            keys |= {"position_factor": [1, 1], "acceleration_factor": [256, 1]}
        case "stale" if linear:
            counts *= shipped.feed / feed
    return keys | dict.fromkeys(
        ("position_counts", "velocity_counts", "acceleration_counts"), counts
    )


def lab(seed):
    """The simulator's settings for each joint, and the flaws to lay over them."""
    rng = random.Random(seed)
    joints = {name: drive_of(name, rng) for name in JOINT_NAMES}
    nodes = rng.choice([range(1, 7), rng.sample(range(1, 7), 6), rng.sample(range(1, 40), 6)])
    flaws = []
    for (name, keys), node_id in zip(joints.items(), nodes, strict=True):
        keys["node_id"] = node_id
        flaw = rng.choice(list(FLAWS))
        hidden = {
            "enable_logic": "6510" in keys["missing_objects"],
            "position_counts": "position_factor" in keys,
        }
        applies = not hidden.get(flaw) and (flaw != "limit_switches_swapped" or "rot" not in name)
        if rng.random() < 0.15 and applies:
            flaws.append((name, flaw))
    return joints, flaws


def run(seed, folder):
    """Mends each flaw once it is named, and resumes. Returns the messages, and the errors."""
    joints, flaws = lab(seed)
    messages = []
    while True:
        spoiled = joints
        for name, flaw in flaws:
            spoiled = merged(spoiled, {name: {flaw: FLAWS[flaw][0]}})
        site = VirtualSite(folder, Simulator(load_settings(overrides={"joints": spoiled}), seed))
        try:
            commission(site)
            break
        except GantryError as error:
            named = [each for each in flaws if FLAWS[each[1]][2] in str(error)]
            assert named, f"seed {seed}: {error}"
            flaws.remove(next((each for each in named if each[0] in str(error)), named[0]))
            messages.append(str(error))
    assert not flaws, f"seed {seed}: {flaws} went unnoticed"
    assert site.config.commissioned
    errors, allowed = errors_of(site)
    assert (errors <= allowed).all(), f"seed {seed}: {errors / UNITS}"
    assert site.sim.hard_stop_hits == []
    return messages, errors.max(axis=0)


if __name__ == "__main__":
    guide.TIMING_SECONDS = 0.02
    first, count = map(int, sys.argv[1:])
    for seed in range(first, first + count):
        with tempfile.TemporaryDirectory() as folder:
            try:
                messages, errors = run(seed, Path(folder))
                print(
                    seed,
                    "accurate to",
                    (errors / UNITS).round(2),
                    f"after {len(messages)} stops",
                    flush=True,
                )
            except AssertionError as error:
                print(seed, "FAILED", error, flush=True)
