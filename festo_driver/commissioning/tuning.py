"""Tunes one axis: measures its drive, proposes gains and limits, and proves them on a move."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from festo_driver.commissioning import loop_design
from festo_driver.commissioning.guide_driver import Driver, succeed, switch_on
from festo_driver.commissioning.identification import Fit, Recording
from festo_driver.commissioning.identification import fit_lag as fit_lag
from festo_driver.commissioning.loop_design import Proposal
from festo_driver.config import VERTICAL_AXIS, Gains, Joint, RobotConfig
from festo_driver.control.commands import Home, Trial
from festo_driver.control.paths.spline import AXES, Array, Spline
from festo_driver.control.safety.lateness import REMEDY
from festo_driver.control.untuned import cautious
from festo_driver.cycle.messages import Snapshot
from festo_driver.errors import GantryError

# Of the planning velocity. A drive that overshoots a turn at this speed stays under the cap.
_STEP_SPEED = 0.04
# Each is a share of that speed, and its seconds. Steps of several sizes tell friction, backlash
# and an acceleration limit from a lag. The legs end where they began.
_LEGS = (
    (0, 0.1), (1, 1.2), (0, 0.5), (-0.2, 0.5), (0, 0.3), (0.8, 0.3), (-0.8, 0.3), (0.2, 0.5),
    (0, 0.3), (-0.5, 0.4), (0, 0.2), (-1, 1.0), (0, 0.8),
)  # fmt: skip
# Seconds' travel at the planning velocity: the room kept to an end, and the moves of the proof.
_CLEARANCE, _PROOF = 0.08, (0.12, -0.015, -0.04, -0.065)
_PROOF_REST = 0.5
_REST = np.zeros(2)
_PROVED_SHARE = 0.9  # of `tolerance.goal`
_TRIES, _RETREAT = 4, 0.75
_LATE = 1.25  # periods from one SYNC to the next


@dataclass(frozen=True)
class Proof:
    proposal: Proposal
    error: float  # the peak
    speed: float
    retreats: int  # quicker proposals that missed


def agreed_step(
    driver: Driver, config: RobotConfig, axis: int, agrees: Callable[[str], bool]
) -> Recording:
    """Asks first, for the proof too. Then switches on, and homes where needed."""
    joint = config.axes[axis]
    unhomed = {index for index, each in enumerate(driver.status().axes) if not each.homed}
    first = "The robot will home. Then " if unhomed else ""
    reach = joint.show((_CLEARANCE + _PROOF[0]) * joint.planning.velocity)
    way = f"move to and fro, up to {reach} towards its middle"
    if not agrees(f"{first}{joint.name} will {way}, at the last as fast as it may. Go?"):
        raise GantryError("nothing was moved")
    switch_on(driver)
    since = driver.snapshot().time
    if unhomed:
        succeed(driver, Home(tuple(unhomed | {VERTICAL_AXIS})))
    return record_step(driver, config, axis, since)


def record_step(
    driver: Driver, config: RobotConfig, axis: int, since: float | None = None
) -> Recording:
    """A weak position loop stays closed, and so does every guard: the fit needs what was sent."""
    joint, period = config.axes[axis], config.cycle.period
    inwards, room = _way_in(driver, joint, axis)
    lead_in = max(_CLEARANCE - room / joint.planning.velocity, 0.0) / _STEP_SPEED
    legs = _LEGS[0], (1, lead_in), *_LEGS[1:]
    shares = np.concatenate([np.full(round(time / period), share) for share, time in legs])
    points = shares.cumsum() * inwards * _STEP_SPEED * joint.planning.velocity * period
    rows = [
        (each.time, each.output_velocity[axis], each.measured[axis], each.measured_at)
        for each in _run(driver, cautious(joint), axis, points, period, since)
    ]
    return Recording(*np.array(rows).T)


def propose_gains(fit: Fit, joint: Joint, period: float) -> Gains:
    return loop_design.propose(fit, joint, period).joint.gains


def prove(driver: Driver, config: RobotConfig, axis: int, fit: Fit, since: float) -> Proof:
    """Tries a proposal, and slower ones if it misses. A stop after `since` moves nothing more."""
    joint, period, pace, retreats = config.axes[axis], config.cycle.period, 1.0, 0
    for _ in range(_TRIES):
        proposal = loop_design.propose(fit, joint, period, pace)
        inwards, _ = _way_in(driver, joint, axis)
        distances = [inwards * time * joint.planning.velocity for time in _PROOF]
        points = _under_the_cap(proposal.joint, distances, config)
        _run(driver, proposal.joint, axis, _REST, period, since)  # closes what error is left
        snapshots = _run(driver, proposal.joint, axis, points, period, since)
        error = max(abs(each.reference[axis] - each.position[axis]) for each in snapshots)
        if error <= _PROVED_SHARE * joint.tolerance.goal:
            return Proof(proposal, error, float(abs(np.diff(points)).max() / period), retreats)
        late = np.diff([each.time for each in snapshots]).max() > _LATE * period
        if not late:
            pace, retreats = _RETREAT * proposal.pace, retreats + 1
    _run(driver, cautious(joint), axis, _REST, period, since)
    cause = f"the PC was late; {REMEDY}" if late else "its drive does not act as it was measured"
    raise GantryError(
        f"{joint.name} strayed by {joint.show(error)} in the last of {_TRIES} tries: {cause}"
    )


def _under_the_cap(joint: Joint, distances: list[float], config: RobotConfig) -> Array:
    """Only the speed and the distances give way, so acceleration and jerk are still tried."""
    period, limits, share = config.cycle.period, joint.planning, config.speed_cap
    most = joint.hard.velocity * share
    for _ in range(4):
        velocity = min(limits.velocity, share * joint.hard.velocity / 1.1)
        slowed = limits.model_copy(update={"velocity": velocity})
        points = loop_design.moves(slowed, [each * share**0.5 for each in distances], period)
        if abs(loop_design.commands_for(points, joint, period)).max() <= 0.95 * most:
            break
        share *= 0.7
    return np.append(points, np.full(round(_PROOF_REST / period), points[-1]))


def _way_in(driver: Driver, joint: Joint, axis: int) -> tuple[int, float]:
    """The direction towards the middle, and the room to the nearer end."""
    position, (lower, upper) = driver.snapshot().position[axis], joint.range
    return (1, position - lower) if position < (lower + upper) / 2 else (-1, upper - position)


def _run(
    driver: Driver, joint: Joint, axis: int, points: Array, period: float, since: float | None
) -> list[Snapshot]:
    offsets, snapshots = np.outer(points, np.eye(AXES)[axis]), list[Snapshot]()
    times = np.arange(len(points)) * period
    spline = Spline.through(times, offsets, np.gradient(offsets, period, axis=0))
    trial = Trial(axis, dict(joint.gains), joint.hard.acceleration, spline, since)
    driver.on_snapshot.append(snapshots.append)
    try:
        outcome = driver.start(trial)()
    finally:
        driver.on_snapshot.remove(snapshots.append)
    if not outcome.succeeded:
        raise GantryError(f"the step was cut short: {outcome.message}")
    return snapshots
