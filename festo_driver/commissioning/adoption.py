"""What commissioning takes from the drives without moving anything."""

import contextlib
import math

from scipy.optimize import linear_sum_assignment

from festo_driver.commissioning.dialogue import Dialogue, failure, keys_of
from festo_driver.commissioning.drives import Drives
from festo_driver.config import Joint
from festo_driver.drive import factors, inspection, objects
from festo_driver.drive.inspection import Facts, Level
from festo_driver.drive.procedure import Aborted
from festo_driver.drive.units import Units
from festo_driver.errors import GantryError


def read_facts(drives: Drives, node_ids: list[int]) -> dict[int, Facts]:
    """Of the nodes that are drives."""
    found = {}
    for node_id in node_ids:
        with drives.naming(node_id), contextlib.suppress(Aborted):
            facts = drives.run(node_id, inspection.read_facts())
            if facts.get(objects.DEVICE_TYPE, 402) & 0xFFFF == 402:
                found[node_id] = facts
    return found


def assign_nodes(dialogue: Dialogue, facts: dict[int, Facts]) -> None:
    """By the drives' units, and else in rising order. Each axis's first move then proves it."""
    joints, nodes = dialogue.config.axes, sorted(facts)
    if len(nodes) < len(joints):
        seen = ", ".join(map(str, nodes)) or "none"
        raise GantryError(
            f"{len(nodes)} CiA 402 drives answer (nodes: {seen}), not {len(joints)}; check each "
            "drive's power, CAN cable and bit rate, and that it has a node id of its own"
        )

    def cost(axis: int, rank: int) -> float:
        joint, node_id = joints[axis], nodes[rank]
        is_its_own = joint.drive.node_id == node_id
        if is_its_own and dialogue.progress.passed(joint):
            return -1e6
        misfit = _misfit(joint, facts[node_id])
        return 1000 * misfit - 100 * is_its_own + 0.1 * (axis - rank) ** 2

    costs = [[cost(axis, rank) for rank in range(len(nodes))] for axis in range(len(joints))]
    changes: dict[str, object] = {}
    for joint, rank in zip(joints, linear_sum_assignment(costs)[1], strict=True):
        changes |= keys_of(joint, {"drive.node_id": nodes[rank]})
    reason = f"Nodes {', '.join(map(str, nodes))} answer. By their units and order they are these"
    if all(joint.drive.node_id in facts for joint in joints):
        dialogue.offer(reason, changes, voids=True)
    else:
        dialogue.require(reason, changes, voids=True)


def _misfit(joint: Joint, facts: Facts) -> int:
    """0 if a count is about round for that joint, 1 if it is not, and 3 if it would be too coarse.

    A count that is exactly round was chosen for such a joint, however coarse it is. A coarse one
    that another whole gear would make round may have been: that gives 2.
    """
    if inspection.unreadable(facts):
        return 1
    count = Units.of(joint, facts).position
    off = abs(count / factors.nearest_round_count(joint, count) - 1)
    fitted = _fitted(joint, facts)
    if off > 1e-4 and any(inspection.coarse_units(Units.of(fitted, facts), joint)):
        return 3 if fitted.drive.gear == joint.drive.gear else 2
    return int(off > 0.09)


def _fitted(joint: Joint, facts: Facts) -> Joint:
    drive = joint.drive.model_copy(update=factors.likeliest_keys(joint, facts))
    return joint.model_copy(update={"drive": drive})


def adopt_drive(dialogue: Dialogue, axis: int, facts: Facts) -> None:
    """Takes its identity, polarity and units. Raises if it has a setting that cannot be used."""
    joint = dialogue.config.axes[axis]
    node = f"{joint.name} (node {joint.drive.node_id})"
    if problem := inspection.unreadable(facts):
        raise failure(joint, problem)
    identity = {
        f"drive.{entry.name}": facts.get(entry)
        for entry in (objects.VENDOR_ID, objects.PRODUCT_CODE, objects.SERIAL_NUMBER)
        if getattr(joint.drive, entry.name) not in (None, facts.get(entry))
    }
    if identity:
        changes = keys_of(joint, {**identity, "gains.tuned": False})
        dialogue.require(f"{node} is another drive than configured", changes, voids=True)
    if (polarity := facts.get(objects.POLARITY)) in (0x00, 0xC0):
        changes = keys_of(joint, {"drive.polarity": polarity})
        dialogue.require(f"{node} has another polarity", changes, voids=True)
    if not math.isclose(Units.of(joint, facts).position, joint.drive.resolution, rel_tol=1e-4):
        keys = factors.likeliest_keys(joint, facts)
        _require_fine_units(_fitted(joint, facts), facts)
        turn = f"{factors.counts_per_turn(facts):.7g} in a motor turn"
        changes = keys_of(joint, {f"drive.{key}": value for key, value in keys.items()})
        dialogue.require(f"{node} counts {turn}, which suggests this", changes, voids=True)
    joint = dialogue.config.axes[axis]
    for finding in inspection.inspect(facts, joint, dialogue.config.cycle):
        if finding.level is Level.ERROR:
            raise failure(joint, finding)
    _require_fine_units(joint, facts)


def _require_fine_units(joint: Joint, facts: Facts) -> None:
    for finding in inspection.coarse_units(Units.of(joint, facts), joint):
        other = f"if node {joint.drive.node_id} is another axis's, correct drive.node_id"
        if not joint.linear:
            other += f", or if its gear is not {joint.drive.gear:g}, correct drive.gear"
        raise failure(joint, f"{finding}, or {other}")


def fit_into_limits(dialogue: Dialogue, axis: int, facts: Facts) -> None:
    """Only once direction and scale are known does it show where the drive's limits lie."""
    joint = dialogue.config.axes[axis]
    conflicts = [each for each in inspection.limits(facts, joint) if each.level is Level.ERROR]
    if not conflicts:
        return
    changes: dict[str, object] = {}
    if allowed := inspection.software_limits(facts, joint):
        margin = joint.tolerance.following / 10
        if allowed[0] > joint.range[0] or allowed[1] < joint.range[1]:
            ends = (
                max(joint.range[0], allowed[0] + margin),
                min(joint.range[1], allowed[1] - margin),
            )
            changes |= narrowed(joint, *ends)
    if (share := inspection.top_speed(facts, joint) / joint.hard.velocity) < 1:
        planning = _rounded_down(share * joint.planning.velocity / 1.01)
        changes["hard.velocity"] = _rounded_down(share * joint.hard.velocity)
        changes["planning.velocity"] = planning
        changes["homing.speed"] = min(joint.homing.speed, planning)
        changes["homing.creep_speed"] = min(joint.homing.creep_speed, planning)
    dialogue.change(
        f"{joint.name}: {'. Also, '.join(map(str, conflicts))}", keys_of(joint, changes)
    )


def _rounded_down(value: float) -> float:
    return math.floor(value * 1e4 + 1e-6) / 1e4


def narrowed(joint: Joint, lower: float, upper: float) -> dict[str, object]:
    """The keys for a shorter range. The hard stops stay where they are."""
    (old_lower, old_upper), inset = joint.range, joint.tolerance.start
    lower = old_lower if lower <= old_lower else -_rounded_down(-lower)
    upper = old_upper if upper >= old_upper else _rounded_down(upper)
    changes: dict[str, object] = {"range": [lower, upper]}
    if not lower < joint.homing.park < upper:
        changes["homing.park"] = round(min(max(joint.homing.park, lower + inset), upper - inset), 4)
    if joint.overtravel:
        rooms = joint.overtravel[0] + lower - old_lower, joint.overtravel[1] + old_upper - upper
        changes["overtravel"] = overtravel_for(joint, *rooms)
    return changes


def overtravel_for(joint: Joint, below: float, above: float) -> list[float]:
    return [round(min(room, joint.plausible["overtravel"]), 4) for room in (below, above)]
