"""One drive as its frames show it, and what we are sending to it."""

import math
from collections.abc import Callable

from festo_driver.config import Cycle, Joint
from festo_driver.control.signals import AxisCommand, AxisFeedback
from festo_driver.drive import cia402
from festo_driver.drive.answers import Answers
from festo_driver.drive.as_found import Notes
from festo_driver.drive.backup_file import DriveBackup
from festo_driver.drive.cia402 import DriveState
from festo_driver.drive.procedure import DriveError, Procedure
from festo_driver.drive.units import Units

SDO_TIMEOUT = 0.1


class Port:
    """The state that a drive's procedures share with its frame handling."""

    def __init__(self, joint: Joint, cycle: Cycle, notes: Notes) -> None:
        self.notes = notes
        self.joint, self.cycle = joint, cycle
        self.node_id, self._period = joint.drive.node_id, cycle.period
        self.interpolated = cycle.tracking_law == "interpolated"
        self.units = Units(1.0, 1.0, 1.0, 1, 0.0)  # until set-up has read the factors
        self.brake_delay = 0.0
        self.sdo_timeout = max(SDO_TIMEOUT, 3 * cycle.period)
        self.command = AxisCommand()
        self.feedback = AxisFeedback()
        self.answers = Answers(joint, cycle)
        self.controlword = cia402.QUICK_STOP
        self.enabled = False  # we brought it to Operation Enabled, and it must stay there
        self.configured = False  # its PDOs are ours
        self.touched = False  # a tool wrote to it, so it is checked again before it is enabled
        self.marked = False  # it holds our mark that its reference is good
        self.found: DriveBackup | None = None  # what we have yet to put back
        self.zero_was_moved = False  # we homed it, and its own settings give another zero
        self.guarded = False  # we send guarding requests
        self.statusword = 0
        self.state = DriveState.NOT_READY
        self.counts = 0
        self.error_code = 0
        self.guard_silence = 0  # cycles since the last guarding reply
        self.guard_replies = 0
        self.nmt_state = 0  # in the last guarding reply

    @property
    def ignores_stop(self) -> bool:
        """It was told to stop, and has yet to show that. Our guarding must not keep it alive."""
        stopped = self.controlword == cia402.QUICK_STOP and self.feedback.online
        return stopped and self.state is DriveState.OPERATION_ENABLED

    def forget_setup(self) -> None:
        """The next reset or enable checks the drive and sets it up again."""
        feedback = self.feedback
        self.configured = False
        feedback.online = feedback.powered = feedback.following = feedback.fresh = False

    def cycles(self, seconds: float) -> int:
        """Time is counted in cycles, so that a stall of the PC is not held against a drive."""
        return math.ceil(seconds / self._period - 1e-9)

    def pause(self, seconds: float = 0.0) -> Procedure[None]:
        """Wait at least until a new controlword has had its answer, one lost frame included."""
        for _ in range(max(self.cycles(seconds), 4)):
            yield None
        yield from self.catch_up()

    def catch_up(self) -> Procedure[None]:
        """Wait for the answers that are still on their way."""
        waiting = self.answers.open
        newest = waiting[-1] if waiting else None
        while self.feedback.online and newest in waiting:
            yield None

    def happens(self, condition: Callable[[], object], seconds: float) -> Procedure[bool]:
        for _ in range(max(self.cycles(seconds), 10)):
            if condition():
                return True
            yield None
        return bool(condition())

    def expect(
        self, condition: Callable[[], object], seconds: float, otherwise: str
    ) -> Procedure[None]:
        if not (yield from self.happens(condition, seconds)):
            raise DriveError(otherwise)
