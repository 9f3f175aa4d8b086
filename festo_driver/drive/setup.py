"""Bringing a drive into service, out of a fault, and out of service. None of it powers a motor."""

import contextlib

from festo_driver.control.signals import DRIVE_RAMP
from festo_driver.drive import as_found, cia402, emergency, objects, pdo, reference
from festo_driver.drive.cia402 import DriveState, Mode
from festo_driver.drive.inspection import ASSUMED_BRAKE_DELAY, Level, inspect, limits, read_facts
from festo_driver.drive.port import Port
from festo_driver.drive.procedure import DriveError, Nmt, Procedure, Read, Write, optional
from festo_driver.drive.units import Units

# Braking from full speed takes a small part of this.
STOP_TIME = 2.0
RESET_TRIES = 3
# A quick stop shows in the second answer after it. Two more allow for lost frames.
_ANSWERS_TO_OBEY = 4
DISOBEYS = "does not obey a quick stop; check its PDOs with `festo drive pdo`"


def set_up(port: Port) -> Procedure[None]:
    feedback = port.feedback
    port.configured = port.touched = feedback.online = False
    yield Nmt.PRE_OPERATIONAL
    facts = yield from read_facts()
    for finding in inspect(facts, port.joint, port.cycle):
        if finding.level is Level.ERROR:
            raise DriveError(str(finding))
    port.units = Units.of(port.joint, facts).scaled(port.joint.drive.scale)
    delay = facts.get(objects.BRAKE_DELAY)
    port.brake_delay = ASSUMED_BRAKE_DELAY if delay is None else delay / 1e3
    conflicts = (each for each in limits(facts, port.joint) if each.level is Level.ERROR)
    feedback.objection = str(next(conflicts, ""))
    feedback.referenced = reference.is_trusted(facts, port.joint)

    if port.found is None:
        is_marked = reference.is_a_mark(facts[objects.TARGET_POSITION], port.joint)
        port.found = port.notes.keep(port.joint, (yield from as_found.read(facts)), is_marked)
    yield from reference.mark(port, trusted := reference.deserves_trust(port))
    if trusted:
        yield from reference.choose_ours(port)
    ramp = port.units.acceleration_counts(DRIVE_RAMP * port.joint.hard.acceleration)
    yield from optional(Write(objects.QUICK_STOP_DECELERATION, ramp))
    yield Write(objects.CONTROLWORD, cia402.QUICK_STOP)  # another master may have left it running
    yield from _map_pdos(port)
    yield from _start_guarding(port)
    yield Nmt.START
    port.configured = True
    yield from port.expect(
        lambda: feedback.online, 0.5, "sends no PDOs after SYNC; see `festo drive pdo`"
    )
    yield from switch_off(port)


def _map_pdos(port: Port) -> Procedure[None]:
    setpoint = objects.IP_POSITION if port.interpolated else objects.TARGET_VELOCITY
    layouts = pdo.driver_layouts(port.node_id, setpoint)
    for slot in pdo.SLOTS:
        if slot in layouts:
            yield from pdo.write_layout(slot, layouts[slot])
        else:
            yield from pdo.disable(slot)
    if port.interpolated:
        yield from optional(Write(objects.IP_RELATIVE, 0))
        yield from optional(Write(objects.IP_SUBMODE, -2))
        yield from optional(Write(objects.IP_BUFFER_CLEAR, 1))


def _start_guarding(port: Port) -> Procedure[None]:
    yield from optional(Write(objects.HEARTBEAT_TIME, 0))  # a heartbeat turns guarding off
    milliseconds = round(port.cycle.guard_time * 1e3)
    for entry, value in ((objects.GUARD_TIME, milliseconds), (objects.LIFE_TIME_FACTOR, 1)):
        yield Write(entry, value)
        if (yield Read(entry)) != value:
            raise DriveError(f"{entry} does not read back as written, so nothing guards the drive")
    port.guarded, port.guard_silence, port.guard_replies = True, 0, 0
    yield from port.expect(
        lambda: port.guard_replies,
        2 * port.cycle.guard_time,
        "does not answer node guarding; check that the CAN adapter sends remote frames",
    )


def switch_off(port: Port) -> Procedure[None]:
    port.controlword = cia402.QUICK_STOP
    if not port.feedback.online:
        return
    answers = 0
    while answers < _ANSWERS_TO_OBEY and port.feedback.online:
        yield None
        answers += port.feedback.fresh
    if port.ignores_stop:
        yield from port.catch_up()
    if port.ignores_stop:
        yield from _stop_by_all_means(port)
    off = yield from port.happens(lambda: not port.feedback.powered, STOP_TIME + port.brake_delay)
    if not off and port.state is DriveState.QUICK_STOP_ACTIVE:
        # Some option codes hold the axis after braking.
        port.controlword = cia402.DISABLE_VOLTAGE
        off = yield from port.happens(lambda: not port.feedback.powered, 0.5 + port.brake_delay)
        port.controlword = cia402.QUICK_STOP
    if not off:
        yield from _stop_by_all_means(port)
    if port.interpolated and port.feedback.online:
        yield Write(objects.MODE, Mode.PROFILE_POSITION)  # or it goes on demanding a steady SYNC


def _stop_by_all_means(port: Port) -> Procedure[None]:
    """Without guarding requests the drive stops itself. A reset by NMT would let its axis coast."""
    port.configured = port.guarded = port.feedback.online = port.feedback.powered = False
    port.feedback.problem = port.feedback.problem or DISOBEYS
    yield Nmt.PRE_OPERATIONAL
    with contextlib.suppress(DriveError):
        yield Write(objects.CONTROLWORD, cia402.QUICK_STOP)
    raise DriveError(DISOBEYS)


def start(port: Port) -> Procedure[None]:
    """Set up, and name a fault that is already there without acknowledging it."""
    yield from set_up(port)
    if port.state in cia402.FAULTED:
        port.feedback.problem = yield from _name_fault(port)


def recover(port: Port) -> Procedure[None]:
    if port.touched or not port.configured:
        yield from set_up(port)
    yield from switch_off(port)
    port.answers.doubt()
    yield from port.catch_up()
    for _ in range(RESET_TRIES):
        if port.state not in cia402.FAULTED:
            break
        yield from port.pause()
        port.controlword = cia402.QUICK_STOP | cia402.FAULT_RESET
        yield from port.happens(lambda: port.state not in cia402.FAULTED, 0.3 + port.brake_delay)
        port.controlword = cia402.QUICK_STOP
    if port.state in cia402.FAULTED:
        raise DriveError((yield from _name_fault(port)) + "; its cause is still there")
    if port.configured:
        port.error_code, port.feedback.problem = 0, ""


def _name_fault(port: Port) -> Procedure[str]:
    code = port.error_code or (yield from optional(Read(objects.ERROR_HISTORY[0]))) or 0
    return emergency.describe(code & 0xFFFF) if code else "the drive has a fault; see its display"


def release(port: Port) -> Procedure[None]:
    """Leave a drive that is off as we found it, and disarmed, so that our leaving is no fault."""
    yield from switch_off(port)
    if port.found is None:
        return
    if not port.feedback.online:
        yield Nmt.PRE_OPERATIONAL  # a stopped node answers no SDO
        if cia402.state_of((yield Read(objects.STATUSWORD))) in cia402.POWERED:
            return
    yield from reference.seal(port)
    yield Write(objects.GUARD_TIME, 0)
    port.guarded = False
    port.forget_setup()
    yield Nmt.PRE_OPERATIONAL
    yield from as_found.put_back(port.found)
    port.found = None
    port.notes.forget(port.joint)
