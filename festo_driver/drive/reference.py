"""Whether a drive's reference is one that this driver made.

A drive only says that it has one. So we leave a mark in its target position, which it forgets on a
restart, and which means nothing until a master starts a move, for which that sets its own.

The mark is -765,431 less 1,000 times the homing method, and counts while the homing method and
offset are ours. A clean exit puts those back and ties the mark to the position instead, so an axis
that was moved or homed since is homed again. So is one that stands where any homing would have left
it, unless the drive's own homing settings equal ours.
"""

import contextlib

from festo_driver.config import Joint
from festo_driver.drive import objects
from festo_driver.drive.cia402 import Mode
from festo_driver.drive.inspection import Facts
from festo_driver.drive.port import Port
from festo_driver.drive.procedure import DriveError, Procedure, Write, optional
from festo_driver.drive.units import INCREMENTS

# In counts. Any numbers would do that no master is likely to have left there.
_OURS, _SEAL, _DOUBTED = -765_431, -1_531_863, -432_167


def _for_method(mark: int, joint: Joint) -> int:
    return mark - 1000 * joint.homing.method


def _is_near(counts: int, mark: int, joint: Joint, distance: float = 0.0) -> bool:
    drive = joint.drive
    increment = drive.feed / drive.gear / INCREMENTS  # to which the drive rounds what it stores
    return abs(counts - mark) <= 1 + (increment + distance) / drive.resolution


def is_a_mark(target: int, joint: Joint) -> bool:
    """Of a driver that has not put the drive's settings back."""
    return any(_is_near(target, each, joint) for each in (_for_method(_OURS, joint), _DOUBTED))


def is_trusted(facts: Facts, joint: Joint) -> bool:
    referenced = facts.get(objects.MANUFACTURER_STATUS, 0) & objects.REFERENCED
    if not referenced or facts[objects.MODE] == Mode.HOMING:
        return False
    target, position = facts[objects.TARGET_POSITION], facts[objects.POSITION]
    same_method = facts.get(objects.HOMING_METHOD) == joint.homing.method
    if joint.homing.absolute_reading is not None:
        return same_method and not _is_near(target, _DOUBTED, joint)
    # Whoever has homed it since with our settings has found the same point.
    offset = facts.get(objects.HOME_OFFSET, 0)
    same_point = same_method and offset == 0
    if _is_near(target, _for_method(_OURS, joint), joint):
        return same_point
    unmoved = _is_near(target - position, _for_method(_SEAL, joint), joint, joint.tolerance.goal)
    # Any homing ends at one of these counts, so to stand at one proves nothing.
    reach = joint.tolerance.following / 10
    as_if_homed = any(_is_near(position, each, joint, reach) for each in (0, offset, -offset))
    return unmoved and (same_point or not as_if_homed)


def choose_ours(port: Port) -> Procedure[None]:
    yield Write(objects.HOMING_METHOD, port.joint.homing.method)
    if port.joint.homing.absolute_reading is None:  # an absolute encoder keeps its own zero
        yield from optional(Write(objects.HOME_OFFSET, 0))


def deserves_trust(port: Port) -> bool:
    """A drive goes on claiming a reference that we have seen go wrong."""
    return port.feedback.referenced and not port.command.doubt_reference


def mark(port: Port, trusted: bool) -> Procedure[None]:
    with contextlib.suppress(DriveError):  # a drive that takes no mark is homed more often
        yield Write(
            objects.TARGET_POSITION, _for_method(_OURS, port.joint) if trusted else _DOUBTED
        )
    port.marked = trusted


def seal(port: Port) -> Procedure[None]:
    """Once the drive has its own homing settings back, only its position can show a change."""
    if not deserves_trust(port):
        yield from mark(port, trusted=False)
    elif port.feedback.online:
        with contextlib.suppress(DriveError):
            yield Write(objects.TARGET_POSITION, _for_method(_SEAL, port.joint) + port.counts)
