"""Records a velocity step of one axis, fits the drive's lag to it, and proposes gains."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from festo_driver.commissioning.guide_driver import Driver, succeed, switch_on
from festo_driver.config import UNCOMMISSIONED_SPEED, VERTICAL_AXIS, Gains, Joint, RobotConfig
from festo_driver.control.commands import Ending, Home, Stream
from festo_driver.control.paths.spline import Array
from festo_driver.control.power import State
from festo_driver.control.signals import DRIVE_RAMP
from festo_driver.cycle.messages import Snapshot
from festo_driver.errors import GantryError

LEG_TIME = 0.4
# Velocity as a share of the step's, one for each leg: out, rest, back, rest.
_LEGS = (1, 0, -1, 0)
_COMMAND_INTERVAL = 0.02
_SUBSTEPS = 16
_LONGEST_LAG = 0.06
# A fit that is worse than this share of the travel explains too little to tune by.
_WORST_RESIDUAL = 0.005


@dataclass(frozen=True)
class Recording:
    times: Array
    commands: Array  # the velocity sent after each measurement
    positions: Array

    def as_csv(self, joint: Joint) -> str:
        unit = "m" if joint.linear else "rad"
        rows = zip(self.times - self.times[0], self.commands, self.positions, strict=True)
        header = f"time [s],commanded velocity [{unit}/s],position [{unit}]\n"
        return header + "".join(f"{t:.6f},{v:.7f},{q:.7f}\n" for t, v, q in rows)


@dataclass(frozen=True)
class Fit:
    lag: float
    scale: float  # true velocity over commanded
    residual: float  # RMS


def step_speed(joint: Joint) -> float:
    return UNCOMMISSIONED_SPEED * joint.planning.velocity


def agreed_step(
    driver: Driver, config: RobotConfig, axis: int, agrees: Callable[[str], bool]
) -> Recording:
    """Asks first, then switches on and homes where needed."""
    joint = config.axes[axis]
    unhomed = {index for index, each in enumerate(driver.status().axes) if not each.homed}
    first = "The robot will home. Then " if unhomed else ""
    distance = joint.show(step_speed(joint) * LEG_TIME)
    if not agrees(f"{first}{joint.name} will move {distance} and back. Go?"):
        raise GantryError("nothing was moved")
    switch_on(driver)
    if unhomed:
        succeed(driver, Home(tuple(unhomed | {VERTICAL_AXIS})))
    return record_step(driver, config, axis)


def record_step(driver: Driver, config: RobotConfig, axis: int) -> Recording:
    """The position loop stays closed, and so does every guard: the fit needs only what was sent."""
    if config.cycle.tracking_law != "velocity":
        raise GantryError("tuning measures the velocity loop; set cycle.tracking_law to velocity")
    joint, snapshots = config.axes[axis], list[Snapshot]()
    inwards = 1 if driver.snapshot().position[axis] < sum(joint.range) / 2 else -1
    stopped_at = driver.snapshot().stopped_at
    driver.on_snapshot.append(snapshots.append)
    try:
        for share in (0, *_LEGS):
            command, began = Stream("tune", {}, {axis: inwards * share * step_speed(joint)}), False
            for _ in range(round(LEG_TIME / _COMMAND_INTERVAL)):
                outcome = driver.start(command)
                driver.pause(_COMMAND_INTERVAL)
                if driver.snapshot().stopped_at > stopped_at:
                    raise GantryError(f"the step was cut short: {_why_stopped(driver)}")
                began |= driver.status().source == "stream"  # the status may come a little later
            if share and not began:
                raise GantryError(f"the step was cut short: {outcome().message}")
        if (last := outcome()).ending is not Ending.SUCCEEDED:
            raise GantryError(f"the step was cut short: {last.message}")
    finally:
        driver.on_snapshot.remove(snapshots.append)
    rows = [(each.time, each.output_velocity[axis], each.position[axis]) for each in snapshots]
    return Recording(*np.array(rows).T)


def _why_stopped(driver: Driver) -> str:
    status = driver.status()
    return status.last_fault if status.state is State.FAULT else "the robot was stopped"


def fit_lag(recording: Recording, joint: Joint) -> Fit:
    times, travel = _ideal_travel(recording, DRIVE_RAMP * joint.hard.acceleration)

    def fit(lag: float) -> Fit:
        delayed = np.interp(recording.times - lag, times, travel)
        scale, offset = np.polyfit(delayed, recording.positions, 1)
        residual = np.std(recording.positions - scale * delayed - offset)
        return Fit(float(lag), float(scale), float(residual))

    search = minimize_scalar(
        lambda lag: fit(lag).residual, bounds=(0, _LONGEST_LAG), options={"xatol": 1e-6}
    )
    best = fit(search.x)
    if best.residual > _WORST_RESIDUAL * np.ptp(recording.positions) or abs(best.scale - 1) > 0.1:
        raise GantryError(
            f"{joint.name} does not follow its velocity commands (scale {best.scale:.2f}, residual "
            f"{joint.show(best.residual)}); check the velocity factor and the drive's own tuning"
        )
    return best


def _ideal_travel(recording: Recording, ramp: float) -> tuple[Array, Array]:
    """Of a drive without lag, which takes each command at the next SYNC and ramps to it."""
    times, travel, velocity = [recording.times[1]], [0.0], 0.0
    for command, span in zip(recording.commands, np.diff(recording.times[1:]), strict=False):
        step = span / _SUBSTEPS
        for _ in range(_SUBSTEPS):
            change = min(max(command - velocity, -ramp * step), ramp * step)
            travel.append(travel[-1] + (velocity + change / 2) * step)
            times.append(times[-1] + step)
            velocity += change
    return np.array(times), np.array(travel)


def propose_gains(fit: Fit, joint: Joint, period: float) -> Gains:
    """The proportions are those with which the simulated loop stays stable at twice the lag."""
    kp = min(0.4 / period, 1.2 / (2 * period + fit.lag))
    changes = {
        "lag": round(fit.lag, 4),
        "kp": round(kp, 1),
        "ki": round(0.16 * kp**2, 0),
        "kd": 0.25,
    }
    return joint.gains.model_copy(update=changes)
