"""Reads a drive's settings and compares them with the configuration. It writes nothing.

Start-up refuses a drive with an error; `festo doctor` shows the warnings too.
"""

import math
from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple

from festo_driver.config import Cycle, Joint
from festo_driver.control.signals import DRIVE_RAMP
from festo_driver.drive import emergency, factors, objects
from festo_driver.drive.objects import Entry
from festo_driver.drive.procedure import Procedure, Read, optional
from festo_driver.drive.units import FACTORS, Units

Facts = dict[Entry, int]  # an object that the drive lacks is absent

ASSUMED_BRAKE_DELAY = 0.3
# With fewer counts in `tolerance.goal`, an axis that creeps seems to stand.
COUNTS_IN_TOLERANCE = 8
_SYNC, _SYNC_BITS = 0x80, 0x4000_07FF  # the identifier, and whether the drive itself sends it
_ON_OUR_RAMP = (2, 6)  # the quick stop option codes that brake with 0x6085
_REQUIRED = (
    objects.STATUSWORD,
    objects.POSITION,
    objects.TARGET_POSITION,
    objects.GUARD_TIME,
    objects.MODE,
    *FACTORS,
)
_FALLBACKS = {
    objects.DEVICE_TYPE: "it is taken to be a CiA 402 drive",
    objects.POLARITY: "check the direction with `festo commission`",
    objects.ENABLE_LOGIC: "if it does not enable, set CAN control in FCT",
    objects.QUICK_STOP_OPTION: "check in FCT that a quick stop brakes on a ramp",
    objects.QUICK_STOP_DECELERATION: "a quick stop uses the ramp set in FCT; check it there",
    objects.BRAKE_DELAY: f"{ASSUMED_BRAKE_DELAY} s is assumed for the brake to open",
    objects.FOLLOWING_ERROR_TRIP: "only the PC watches the following error",
    objects.MANUFACTURER_STATUS: "it must be homed again after each start of the driver",
}
_IDENTITY = (objects.VENDOR_ID, objects.PRODUCT_CODE, objects.SERIAL_NUMBER)
_OTHERS = (
    objects.FIRMWARE,
    objects.HEARTBEAT_TIME,
    objects.HOMING_METHOD,
    objects.HOME_OFFSET,
    objects.IP_TIME_UNITS,
    objects.IP_TIME_INDEX,
    objects.SYNC_ID,
    objects.LOWEST_POSITION,
    objects.HIGHEST_POSITION,
    objects.MAX_MOTOR_SPEED,
)


class Level(Enum):
    OK = "ok"
    WARNING = "warning"
    ERROR = "error"


class Finding(NamedTuple):
    level: Level
    topic: str
    text: str
    remedy: str = ""

    def __str__(self) -> str:
        return f"{self.text}; {self.remedy}" if self.remedy else self.text


def read_facts() -> Procedure[Facts]:
    facts = {}
    for entry in (*_REQUIRED, *_FALLBACKS, *_IDENTITY, *_OTHERS):
        if (value := (yield from optional(Read(entry)))) is not None:
            facts[entry] = value
    return facts


def read_errors() -> Procedure[list[str] | None]:
    """The error history in words, newest first; None if the drive keeps none."""
    if (count := (yield from optional(Read(objects.ERROR_COUNT)))) is None:
        return None
    history = []
    for entry in objects.ERROR_HISTORY[:count]:
        if code := (yield from optional(Read(entry))):
            history.append(emergency.describe(code & 0xFFFF))
    return history


def inspect(facts: Facts, joint: Joint, cycle: Cycle) -> Iterator[Finding]:
    yield from _identity(facts, joint)
    if problem := unreadable(facts):
        yield problem
        return
    for entry, fallback in _FALLBACKS.items():
        if entry not in facts:
            yield Finding(Level.WARNING, "objects", f"the drive lacks {entry}", fallback)
    yield from _units(facts, joint)
    if facts.get(objects.SYNC_ID, _SYNC) & _SYNC_BITS != _SYNC:
        text = f"{objects.SYNC_ID} is 0x{facts[objects.SYNC_ID]:X}, so it would miss our SYNC"
        yield Finding(
            Level.ERROR, "PDOs", text, f"run `festo drive write {joint.name} sync_id 0x80`"
        )
    yield from _expected(facts, joint, objects.POLARITY, joint.drive.polarity, "direction")
    yield from _expected(facts, joint, objects.ENABLE_LOGIC, joint.drive.enable_logic, "enabling")
    yield from _stopping(facts, joint, cycle)
    if cycle.tracking_law == "interpolated":
        yield _interval(facts, joint, cycle)


def unreadable(facts: Facts) -> Finding | None:
    """Why nothing more can be told of the drive."""
    if lacking := [str(entry) for entry in _REQUIRED if entry not in facts]:
        remedy = "select the CiA 402 profile, not FHPP, in FCT"
        return Finding(Level.ERROR, "objects", f"the drive lacks {', '.join(lacking)}", remedy)
    if not all(facts[entry] for entry in FACTORS):
        return Finding(Level.ERROR, "units", "a factor group holds zero", "set the units in FCT")
    return None


def _identity(facts: Facts, joint: Joint) -> Iterator[Finding]:
    if (profile := facts.get(objects.DEVICE_TYPE, 402) & 0xFFFF) != 402:
        text = f"node {joint.drive.node_id} has device profile {profile}, not 402"
        yield Finding(Level.ERROR, "identity", text, "check drive.node_id, and the profile in FCT")
    for entry in _IDENTITY:
        expected, found = getattr(joint.drive, entry.name), facts.get(entry)
        if expected not in (None, found):
            shown = "missing" if found is None else f"0x{found:X}"
            yield Finding(
                Level.ERROR,
                "identity",
                f"{entry.name} of node {joint.drive.node_id} is {shown}, not 0x{expected:X}",
                f"check drive.node_id, or correct drive.{entry.name} in the configuration",
            )
            return
    seen = [f"{e.name} 0x{facts[e]:X}" for e in (*_IDENTITY, objects.FIRMWARE) if e in facts]
    yield Finding(Level.OK, "identity", ", ".join(seen))


def _units(facts: Facts, joint: Joint) -> Iterator[Finding]:
    units, drive = Units.of(joint, facts), joint.drive
    text = f"one count is {units.position:.6g} {'m' if joint.linear else 'rad'}"
    factor = f"the drive's position factor {facts[FACTORS[0]]}/{facts[FACTORS[1]]}"
    keys = factors.likeliest_keys(joint, facts)
    guess = " and ".join(f"drive.{key} to {value:.9g}" for key, value in keys.items())
    if keys.keys() - {"resolution"}:
        count = keys.get("resolution", drive.resolution)
        turn = joint.show(count * factors.counts_per_turn(facts))
        guess += f": with counts of {joint.show(count)}, a motor turn is {turn}"
    if not math.isclose(units.position, drive.resolution, rel_tol=1e-4):
        text = f"by {factor} and the configured gear and feed, {text}, not {drive.resolution:.6g}"
        remedy = f"correct {guess}. That is the likeliest cause; `festo commission` measures it"
        yield Finding(Level.ERROR, "units", text, remedy)
    elif keys:
        text = f"{text}, which is no round unit, so {factor} was made for another gear or feed"
        remedy = (
            f"if `festo commission` measured it, FCT has the wrong one. If not, correct {guess}"
        )
        yield Finding(Level.WARNING, "units", text, remedy)
    else:
        text += f"; one velocity step is {joint.show(units.velocity, '/s')}"
        yield Finding(Level.OK, "units", text)
    yield from coarse_units(units, joint)


def coarse_units(units: Units, joint: Joint) -> Iterator[Finding]:
    remedy, goal = "set finer units in FCT", joint.tolerance.goal
    within = f"too coarse to settle within tolerance.goal of {joint.show(goal)}"
    if units.position * COUNTS_IN_TOLERANCE > goal:
        level = Level.ERROR if 2 * units.position > goal else Level.WARNING
        yield Finding(
            level, "units", f"a count of {joint.show(units.position)} is {within}", remedy
        )
    if units.velocity > joint.gains.kp * goal:
        step = joint.show(units.velocity, "/s")
        yield Finding(Level.ERROR, "units", f"a velocity step of {step} is {within}", remedy)
    if units.acceleration > DRIVE_RAMP * joint.hard.acceleration / 5:
        text = f"an acceleration step of {joint.show(units.acceleration, '/s²')} is too coarse"
        yield Finding(Level.ERROR, "units", f"{text} for hard.acceleration", remedy)


def software_limits(facts: Facts, joint: Joint) -> tuple[float, float] | None:
    """As joint values, once we have homed it."""
    counts = facts.get(objects.LOWEST_POSITION), facts.get(objects.HIGHEST_POSITION)
    if counts[0] is None or counts[1] is None or counts[0] == counts[1]:
        return None
    units = Units.of(joint, facts).scaled(joint.drive.scale)
    low, high = sorted((units.joint_value(counts[0]), units.joint_value(counts[1])))
    return low, high


def top_speed(facts: Facts, joint: Joint) -> float:
    rpm = facts.get(objects.MAX_MOTOR_SPEED) or math.inf
    return rpm / 60 * joint.drive.feed / joint.drive.gear


def limits(facts: Facts, joint: Joint) -> Iterator[Finding]:
    """An error here allows only nudges, which show whether the joint is as configured at all."""
    if unreadable(facts):
        return
    if allowed := software_limits(facts, joint):
        text = f"the drive's software limits allow {' to '.join(map(joint.show, allowed))}"
        slack = joint.drive.resolution
        if allowed[0] - slack <= joint.range[0] and joint.range[1] <= allowed[1] + slack:
            yield Finding(Level.OK, "limits", text)
        else:
            text += f", but the range is {joint.show_range()}"
            remedy = "narrow `range`, or widen the limits (0x607D) in FCT"
            yield Finding(Level.ERROR, "limits", text, remedy)
    if (speed := top_speed(facts, joint)) < math.inf:
        text = f"the drive's top speed is {joint.show(speed, '/s')}"
        if speed >= joint.hard.velocity * (1 - 1e-9):
            yield Finding(Level.OK, "limits", text)
        else:
            text += f", but hard.velocity is {joint.show(joint.hard.velocity, '/s')}"
            remedy = "lower that and planning.velocity, or raise the speed (0x6080) in FCT"
            yield Finding(Level.ERROR, "limits", text, remedy)


def _expected(
    facts: Facts, joint: Joint, entry: Entry, expected: int, topic: str
) -> Iterator[Finding]:
    if facts.get(entry) == expected:
        yield Finding(Level.OK, topic, f"{entry} is {expected}")
    elif entry in facts:
        yield Finding(
            Level.ERROR,
            topic,
            f"{entry} is {facts[entry]}, not {expected}",
            f"run `festo drive write {joint.name} {entry.name} {expected}`, "
            f"or correct drive.{entry.name} in the configuration",
        )


def _stopping(facts: Facts, joint: Joint, cycle: Cycle) -> Iterator[Finding]:
    write = f"festo drive write {joint.name}"
    option, remedy = facts.get(objects.QUICK_STOP_OPTION), f"run `{write} quick_stop_option 2`"
    if option == 0:
        yield Finding(Level.ERROR, "stopping", "a quick stop would let the axis coast", remedy)
    elif option not in (None, *_ON_OUR_RAMP):
        text = f"with option code {option}, a quick stop may take further than the driver reckons"
        yield Finding(Level.WARNING, "stopping", text, remedy)
    if heartbeat := facts.get(objects.HEARTBEAT_TIME):
        text = f"a heartbeat of {heartbeat} ms switches node guarding off"
        yield Finding(Level.WARNING, "guarding", text, "the driver clears it at each start")
    else:
        text = f"available; the driver sets {cycle.guard_time * 1e3:.0f} ms"
        yield Finding(Level.OK, "guarding", text)
    if trip := facts.get(objects.FOLLOWING_ERROR_TRIP):
        shown = joint.show(trip * joint.drive.resolution)
        yield Finding(Level.OK, "following error", f"the drive trips at {shown}")
    elif trip == 0:
        counts = round(2 * joint.tolerance.following / joint.drive.resolution)
        yield Finding(
            Level.WARNING,
            "following error",
            "the drive's own trip is off",
            f"`{write} following_error_trip {counts}` backs up the PC's; a tripped axis coasts",
        )


def _interval(facts: Facts, joint: Joint, cycle: Cycle) -> Finding:
    if objects.IP_TIME_UNITS not in facts or objects.IP_TIME_INDEX not in facts:
        text = "the drive has no interpolation interval (0x60C2)"
        return Finding(Level.ERROR, "interpolation", text, "set cycle.tracking_law to velocity")
    interval = facts[objects.IP_TIME_UNITS] * 10.0 ** facts[objects.IP_TIME_INDEX]
    text = f"the drive expects SYNC every {interval * 1e3:g} ms"
    if math.isclose(interval, cycle.period):
        return Finding(Level.OK, "interpolation", text)
    units = round(cycle.period / 10.0 ** facts[objects.IP_TIME_INDEX])
    return Finding(
        Level.ERROR,
        "interpolation",
        f"{text}, not {cycle.period * 1e3:g} ms",
        f"run `festo drive write {joint.name} ip_time_units {units}`, then "
        f"`festo drive save {joint.name}` and `festo drive nmt {joint.name} reset`",
    )
