"""Whether a drive's reference is one that this driver made.

A drive only says that it has one. So we leave a mark in its target position, which it forgets on a
restart, and which means nothing until a master starts a move, for which that sets its own.
"""

import contextlib

from festo_driver.drive import objects
from festo_driver.drive.cia402 import Mode
from festo_driver.drive.inspection import Facts
from festo_driver.drive.port import Port
from festo_driver.drive.procedure import DriveError, Procedure, Write, optional
from festo_driver.drive.units import INCREMENTS

# In counts. Any numbers would do that no master is likely to have left there.
_OURS, _SEAL, _DOUBTED = -765_431, -1_531_863, -432_167


def _for_method(mark: int, port: Port) -> int:
    return mark - 1000 * port.joint.homing.method


def is_trusted(facts: Facts, port: Port) -> bool:
    if not facts.get(objects.MANUFACTURER_STATUS, 0) & objects.REFERENCED:
        return False
    homing, drive, target = port.joint.homing, port.joint.drive, facts[objects.TARGET_POSITION]
    # The drive stores the mark in its own increments.
    rounding = 1 + drive.feed / drive.gear / INCREMENTS / drive.resolution
    if homing.absolute_reading is not None:
        return abs(target - _DOUBTED) > rounding
    if facts[objects.MODE] == Mode.HOMING:
        return False
    if abs(target - _for_method(_OURS, port)) <= rounding:
        # Whoever has homed it since with these settings has found the same point.
        same_method = facts.get(objects.HOMING_METHOD) == homing.method
        return same_method and facts.get(objects.HOME_OFFSET, 0) == 0
    moved = target - _for_method(_SEAL, port) - facts[objects.POSITION]
    return abs(moved) <= rounding + port.joint.tolerance.goal / drive.resolution


def choose_ours(port: Port) -> Procedure[None]:
    yield Write(objects.HOMING_METHOD, port.joint.homing.method)
    if port.joint.homing.absolute_reading is None:  # an absolute encoder keeps its own zero
        yield from optional(Write(objects.HOME_OFFSET, 0))


def deserves_trust(port: Port) -> bool:
    """A drive goes on claiming a reference that we have seen go wrong."""
    return port.feedback.referenced and not port.command.doubt_reference


def mark(port: Port, trusted: bool) -> Procedure[None]:
    with contextlib.suppress(DriveError):  # a drive that takes no mark is homed more often
        yield Write(objects.TARGET_POSITION, _for_method(_OURS, port) if trusted else _DOUBTED)
    port.marked = trusted


def seal(port: Port) -> Procedure[None]:
    """Once the drive has its own homing settings back, only its position can show a change."""
    if not deserves_trust(port):
        yield from mark(port, trusted=False)
    elif port.feedback.online:
        with contextlib.suppress(DriveError):
            yield Write(objects.TARGET_POSITION, _for_method(_SEAL, port) + port.counts)
