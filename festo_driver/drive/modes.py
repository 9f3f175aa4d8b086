"""Enabling a drive, and the handshake of each operating mode."""

from festo_driver.control.signals import DRIVE_RAMP, HomingJob, JobState, ProfileJob
from festo_driver.drive import as_found, cia402, objects, reference, setup
from festo_driver.drive.cia402 import ACKNOWLEDGED, ENABLE_OPERATION, HALT, START, Mode
from festo_driver.drive.port import Port
from festo_driver.drive.procedure import DriveError, Procedure, Read, Write, optional

STATE_TIME = 1.0
COASTING_TIME = 3.0
_GLANCE = 0.04
# Mode 7 appears only once the drive has locked on to SYNC, which takes 200 to 300 of them.
LOCK_CYCLES = 600


def enable(port: Port) -> Procedure[None]:
    if port.touched or not port.configured:
        yield from setup.recover(port)
    # The mode that another tool left may come with a target speed or torque. This one only holds.
    yield Write(objects.MODE, Mode.PROFILE_POSITION)
    if not (yield from _comes_to_rest(port)):  # or it would be caught with a jerk
        raise DriveError("keeps moving with its motor off; let it come to rest first")
    for controlword, state in cia402.ENABLE_SEQUENCE:
        port.controlword = controlword
        arrived = yield from port.happens(
            lambda state=state: port.state is state,  # type: ignore[misc]
            STATE_TIME + port.brake_delay,
        )
        if not arrived:
            raise DriveError(
                f"stays in '{port.state.value}' when told to enable; close the doors, release "
                "the emergency stop, and check the drive's enable inputs and its PDOs"
            )
    port.enabled = True
    # Whether the state is reported before or after the brake opens is unknown, so always wait.
    yield from port.pause(port.brake_delay)
    yield from follow(port)


def _comes_to_rest(port: Port) -> Procedure[bool]:
    for _ in range(round(COASTING_TIME / _GLANCE)):
        if (yield from _stands(port)):
            return True
    return False


def _stands(port: Port) -> Procedure[bool]:
    before = port.feedback.position
    yield from port.pause(_GLANCE)
    return abs(port.feedback.position - before) <= port.joint.tolerance.goal


def follow(port: Port) -> Procedure[None]:
    """Enter the mode in which the drive obeys the cyclic set-point."""
    port.controlword = ENABLE_OPERATION
    if port.interpolated:
        yield from _enter(port, Mode.INTERPOLATED_POSITION, LOCK_CYCLES * port.cycle.period)
        yield from port.pause()  # the set-point has been the actual position all along
        port.controlword |= START
        yield from port.expect(
            lambda: port.statusword & ACKNOWLEDGED, STATE_TIME, "does not start to interpolate"
        )
    else:
        yield from _write_ramps(port, DRIVE_RAMP * port.joint.hard.acceleration)
        yield from _enter(port, Mode.PROFILE_VELOCITY)
    port.feedback.following = True


def home(port: Port, job: HomingJob) -> Procedure[None]:
    feedback, units = port.feedback, port.units
    port.controlword = ENABLE_OPERATION
    feedback.referenced = False
    yield from reference.mark(port, trusted=False)
    yield from reference.choose_ours(port)
    port.zero_was_moved = bool(port.found and as_found.has_another_zero(port.found, port.joint))
    yield Write(objects.HOMING_SPEED, units.speed_counts(job.speed))
    yield Write(objects.HOMING_CREEP_SPEED, units.speed_counts(job.creep_speed))
    yield Write(objects.HOMING_ACCELERATION, units.acceleration_counts(job.acceleration))
    yield from _enter(port, Mode.HOMING)
    yield from port.pause()
    if not port.command.halt:
        port.controlword |= START
        feedback.job_state = JobState.RUNNING
        # "Attained" may still be set from the last run; it must be seen to clear.
        yield from port.expect(
            lambda: not port.statusword & ACKNOWLEDGED, STATE_TIME, "does not start to home"
        )
        yield from port.pause()
    while not port.command.halt and not feedback.referenced:
        if port.statusword & cia402.HOMING_ERROR:
            raise DriveError("homing failed; check the switch, and homing.method")
        # The CMMP's manual gives "target reached" no meaning in this mode.
        if port.statusword & ACKNOWLEDGED and (yield from _stands(port)):
            _require_at_switch(port)
            feedback.referenced = True
        yield None
    yield from _finish(port)


def _require_at_switch(port: Port) -> None:
    joint, stated = port.joint, port.joint.homing.absolute_reading
    off = abs(port.feedback.position - joint.homing.switch_position)
    if stated is not None and off > joint.tolerance.following / 10:
        raise DriveError(
            f"reads {port.counts} at its switch, not homing.absolute_reading of {stated}; "
            "correct that key or remove it, and restart the drive"
        )


def move(port: Port, job: ProfileJob) -> Procedure[None]:
    port.controlword = ENABLE_OPERATION
    yield from _write_ramps(port, job.acceleration)
    yield Write(objects.PROFILE_VELOCITY, port.units.speed_counts(job.velocity))
    yield from optional(Write(objects.END_VELOCITY, 0))
    port.marked = False
    yield Write(objects.TARGET_POSITION, port.units.position_counts(job.target))
    yield from _enter(port, Mode.PROFILE_POSITION)
    yield from port.expect(
        lambda: not port.statusword & ACKNOWLEDGED, STATE_TIME, "accepts no new target"
    )
    port.feedback.job_state = JobState.ARMED
    while not (port.command.go or port.command.halt):
        yield None
    if not port.command.halt:
        port.controlword |= START | cia402.IMMEDIATELY
        port.feedback.job_state = JobState.RUNNING
        yield from port.expect(
            lambda: port.statusword & ACKNOWLEDGED, STATE_TIME, "does not take the target"
        )
        port.controlword &= ~START
        yield from port.pause()
    while not (port.command.halt or port.statusword & cia402.TARGET_REACHED):
        yield None
    yield from _finish(port)


def _finish(port: Port) -> Procedure[None]:
    port.controlword = ENABLE_OPERATION | (HALT if port.command.halt else 0)
    yield from port.pause()
    if port.feedback.referenced:
        yield from reference.mark(port, trusted=True)
    port.feedback.job_state = JobState.DONE


def _write_ramps(port: Port, acceleration: float) -> Procedure[None]:
    counts = port.units.acceleration_counts(acceleration)
    yield Write(objects.PROFILE_DECELERATION, counts)
    yield Write(objects.PROFILE_ACCELERATION, counts)


def _enter(port: Port, mode: Mode, seconds: float = STATE_TIME) -> Procedure[None]:
    yield Write(objects.MODE, mode)
    # A write and a read take a cycle each at the least, so this outlasts `seconds`.
    for _ in range(max(port.cycles(seconds), 10)):
        if (yield Read(objects.MODE_DISPLAY)) == mode:
            return
    name = mode.name.lower().replace("_", " ")
    raise DriveError(f"does not enter {name} mode ({mode.value}); run `festo doctor`")
