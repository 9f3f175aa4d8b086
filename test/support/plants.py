"""A seeded family of drives and axes, each less kind than the simulator's default."""

import math
from typing import NamedTuple

import numpy as np

from festo_driver.commissioning import tuning
from festo_driver.commissioning.guide_driver import Driver
from festo_driver.config import JOINT_NAMES
from festo_driver.control import commands as cmd
from festo_driver.errors import GantryError
from support.rig import MIDDLE, Rig, at_planning_limits


def plant(seed):
    """The keys of one linear joint in sim.yaml."""
    random = np.random.default_rng([seed, 16])

    def spread(low, high):
        return math.exp(random.uniform(math.log(low), math.log(high)))

    damping, is_pi = random.uniform(0.3, 1.0), random.random() < 0.3
    frequency = spread(5, 60) if is_pi else 2 * damping / (math.tau * random.uniform(0.002, 0.06))
    return {
        "velocity_loop": "pi" if is_pi else "lag",
        "lag_frequency": frequency,
        "lag_damping": damping,
        "velocity_scale_error": random.uniform(-0.1, 0.1),
        "dead_time": round(0.001 + 0.008 * int(random.integers(4)), 3),
        "belt_frequency": spread(5, 60) if random.random() < 0.4 else None,
        "belt_damping": random.uniform(0.05, 0.2),
        "acceleration_limit": random.uniform(1.0, 4.0) if random.random() < 0.25 else None,
        "dead_band": random.uniform(0, 1e-4) * (random.random() < 0.5),
        "lost_motion": random.uniform(0, 3e-5) * (random.random() < 0.5),
        # The drive's own position loop, which homing uses, has to suit it too.
        "position_gain": 1.5,
        "position_window": 9e-5,
    }


def rig_with(keys, axis=0, config=None, **options):
    return Rig.ready(config, {"joints": {JOINT_NAMES[axis]: keys}}, **options)


def untuned_rig(keys, axis=0, **options):
    return rig_with(keys, axis, {"commissioned": False}, **options)


def tune(rig, axis=0):
    driver = Driver(rig.link)
    since = rig.sim.time
    fit = tuning.fit_lag(tuning.record_step(driver, rig.config, axis), rig.config.axes[axis])
    return fit, tuning.prove(driver, rig.config, axis, fit, since)


def tuned_rig(keys, joint, axis=0):
    """Commissioned, with what `festo tune` prints copied into the configuration."""
    changes = joint.model_dump(include={"gains", "planning", "hard"})
    return rig_with(keys, axis, {"joints": {joint.name: changes}})


def tour_error(rig, seed, axis=0):
    """The worst true error on moves of other lengths than tuning has tried or predicted."""
    random, corners = np.random.default_rng([seed, 17]), [np.array(MIDDLE)]
    for size in (0.4, -0.1, 0.01, -0.3, 0.04):
        corners.append(corners[-1] + np.eye(6)[axis] * size * random.uniform(0.7, 1.0))
    return rig.tracking_error(at_planning_limits(corners, config=rig.config))[axis]


def swing_at_rest(rig, axis=0):
    """Peak to peak, in the fourth second after a move."""
    rig.run(3.0)
    rig.sim.start_trace()
    rig.run(1.0)
    return np.ptp(rig.trace()[1][:, axis])


def stop_from_full_speed(rig, axis=0):
    """The outcome of the stop."""
    joint, there = rig.config.axes[axis], np.array(rig.commanded)
    there[axis] = joint.range[1] - 0.05
    rig.send(rig.goal(at_planning_limits([rig.commanded, there], config=rig.config)))
    rig.run_until(lambda: rig.supervisor.axes[axis].velocity > 0.99 * joint.planning.velocity)
    return rig.do(cmd.Stop())


class Result(NamedTuple):
    seed: int
    refusal: str = ""
    seconds: float = 0.0  # for which tuning moved the robot
    proof: tuning.Proof | None = None
    error: float = math.inf
    swing: float = 0.0
    trouble: str = ""  # of the stop


def try_plant(seed):
    keys = plant(seed)
    rig = untuned_rig(keys)
    began = rig.sim.time
    try:
        _, proof = tune(rig)
    except GantryError as error:
        return Result(seed, str(error), rig.sim.time - began)
    tuned = tuned_rig(keys, proof.proposal.joint)
    error, swing = tour_error(tuned, seed), swing_at_rest(tuned)
    stop = stop_from_full_speed(tuned)
    trouble = "" if stop.succeeded else stop.message
    return Result(seed, "", rig.sim.time - began, proof, error, swing, trouble)


def work_untuned(rig):
    """What a lab does before tuning. Returns why each step that failed did so."""

    def jog(velocity, seconds):
        for _ in range(round(seconds / 0.04)):
            ticket = rig.send(cmd.Stream("pendant", {}, {0: velocity}))
            rig.run(0.04)
        return ticket

    def follow(distance):
        there = np.add(rig.commanded, np.eye(6)[0] * distance)
        return rig.send(rig.goal(at_planning_limits([rig.commanded, there])))

    def stop_at_speed():
        follow(0.3)
        rig.run(4.0)
        return rig.send(cmd.Stop())

    steps = (
        lambda: rig.send(cmd.Nudge(0, 0.005)),
        lambda: follow(0.15),
        lambda: jog(0.5, 1.0) and jog(-0.5, 1.0),
        stop_at_speed,
        lambda: rig.send(cmd.ProfileMove({0: 0.01}, relative=True)),
    )
    outcomes = [rig.wait(step()) for step in steps]
    return [outcome.message for outcome in outcomes if not outcome.succeeded]
