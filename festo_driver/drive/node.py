"""One drive on the bus: takes its frames, runs its procedures and makes its command PDO."""

from collections.abc import Callable

from festo_driver.config import Cycle, Joint
from festo_driver.control.signals import AxisCommand, HomingJob, Job, JobState, Power
from festo_driver.drive import cia402, emergency, modes, objects, pdo, reference, sdo, setup
from festo_driver.drive.answers import Sync, longest_delay
from festo_driver.drive.as_found import Notes
from festo_driver.drive.cia402 import DriveState
from festo_driver.drive.port import SDO_TIMEOUT, Port
from festo_driver.drive.procedure import DriveError, Nmt, Procedure, Read, Write
from festo_driver.drive.sdo import SdoChannel, Transfer
from festo_driver.drive.switches import SwitchWatch

_INT32 = 2**31 - 1


class DriveNode:
    def __init__(
        self,
        joint: Joint,
        cycle: Cycle,
        channel: SdoChannel,
        send_nmt: Callable[[int, Nmt], bool],
        notes: Notes,
    ) -> None:
        self.port = Port(joint, cycle, notes)
        self.feedback = self.port.feedback
        self.failure = ""  # why the last procedure gave up
        self.answered = False  # a feedback PDO came since the last SYNC
        self._channel, self._send_nmt = channel, send_nmt
        self._switches = SwitchWatch(self.port, channel)
        self._silence = self._holding = 0
        self._most_silence = self.port.cycles(cycle.feedback_timeout)
        self._most_guard_silence = self.port.cycles(3 * cycle.guard_time)
        self._oldest = longest_delay(cycle)
        self._heard = False  # since the last cycle that ran
        self._unused_delay = 0.0  # of the latest answer, unless one was used since
        self._power = Power.OFF
        self._job: Job | None = None
        self._procedure: Procedure[None] | None = None
        self._request: Read | Write | Nmt | None = None
        self._transfer: Transfer | None = None
        self._run(setup.start(self.port), busy=True)

    # Frames from the drive

    def on_feedback(self, data: bytes, now: float, stamp: float | None) -> str:
        """Returns the name under which to count a frame that is not as it should be."""
        port = self.port
        expected = port.answers.take(now, stamp)
        if not port.configured:
            return ""
        if len(data) != pdo.FRAME.size:
            self._heard = False
            return "short_frames"
        before = port.counts
        port.statusword, port.counts = pdo.FRAME.unpack(data)
        if not expected and port.counts != before:
            port.answers.measured_at = None
        port.state = cia402.state_of(port.statusword)
        if not self.feedback.online:
            self._silence = 0
        self.answered = self._heard = self.feedback.online = True
        return "" if expected else "extra_frames"

    def on_emergency(self, data: bytes) -> None:
        code = int.from_bytes(data[:2], "little")
        # Homing seeks a limit switch. If the drive makes a fault of that, its state shows it.
        if not code or (code in emergency.LIMIT_SWITCH and self._is_homing):
            return
        if not self.feedback.problem:
            self.port.error_code = code
        if code in emergency.LIMIT_SWITCH:
            self.feedback.referenced = False  # within its range an axis never meets one
        if self.port.configured and not self.feedback.busy:
            self._report(emergency.describe(code))

    def on_state(self, data: bytes) -> None:
        port = self.port
        if data == b"\0":
            self.feedback.referenced = False
            if port.configured:
                self.lose("the drive restarted, and lost its set-up and homing; check its supply")
        elif data:
            port.guard_silence = 0
            port.guard_replies += 1
            port.nmt_state = data[0] & 0x7F

    # The cycle

    def needs_a_pause(self, now: float) -> bool:
        feedback = self.feedback
        return feedback.online and self.port.answers.needs_a_pause(now, not feedback.powered)

    def on_sync(self, sync: Sync) -> None:
        self.port.answers.open.append(sync)
        self.answered = False

    def assess(self, synced_at: float, silence_cause: str) -> None:
        """Bring the feedback up to date, once this cycle's frames are in."""
        port, feedback = self.port, self.feedback
        heard, self._heard = self._heard, False
        feedback.fresh = False
        if not feedback.online:
            return
        feedback.position = port.units.joint_value(port.counts)
        if heard:
            self._date(synced_at)
        # The motor holds on until the brake has closed, after the statusword says that it is off.
        holding = port.cycles(port.brake_delay) + 1
        self._holding = holding if port.state in cia402.POWERED else max(self._holding - 1, 0)
        feedback.powered = self._holding > 0
        self._silence = 0 if feedback.fresh else self._silence + 1
        port.guard_silence += 1
        if self._silence >= self._most_silence:
            self.lose(self._too_late() if self._unused_delay > self._oldest else silence_cause)
        elif port.guard_silence > self._most_guard_silence:
            self.lose("no longer answers node guarding; run `festo doctor`")
        elif not feedback.busy and (problem := self._state_problem() or self._switch_problem()):
            self._report(problem)

    def _date(self, synced_at: float) -> None:
        answers, feedback = self.port.answers, self.feedback
        answers.place(feedback.position)
        if answers.measured_at is not None:
            age = synced_at - answers.measured_at
            if age <= self._oldest or (answers.proved and answers.delay <= self._oldest):
                feedback.fresh, feedback.age, self._unused_delay = True, age, 0.0
                return
        self._unused_delay = max(answers.delay, synced_at - (answers.measured_at or synced_at))

    def _too_late(self) -> str:
        return (
            f"its answers come too late, after {self._unused_delay * 1e3:.0f} ms where "
            f"{self._oldest * 1e3:.0f} can be made up for; check the CAN adapter (a serial one's "
            "latency timer) and the bus load, or lengthen cycle.period"
        )

    def _state_problem(self) -> str:
        port = self.port
        if port.state in cia402.FAULTED:
            return "the drive has a fault; see `festo drive errors`"
        if port.enabled and port.state is not DriveState.OPERATION_ENABLED:
            return "the drive lost its enable; is a door open or an emergency stop pressed?"
        if self.feedback.following and port.interpolated:
            return "" if port.statusword & cia402.ACKNOWLEDGED else "stopped interpolating"
        return ""

    @property
    def _is_homing(self) -> bool:
        return isinstance(self._job, HomingJob)

    def _switch_problem(self) -> str:
        if not (self._switches.step() and self.port.enabled) or self._is_homing:
            return ""
        self.feedback.referenced = False  # within its range an axis never meets one
        return f"{self.feedback.switch}; check its range, and home it to bring it back"

    def _report(self, problem: str) -> None:
        self.feedback.problem = self.feedback.problem or problem

    def lose(self, problem: str) -> None:
        """Give the drive up. Without our guarding requests it stops itself, if it still runs."""
        self._report(problem)
        self.port.guarded = False
        self.port.forget_setup()

    def command(self, command: AxisCommand) -> bytes | None:
        """Take this cycle's command. Returns the PDO to send, if the drive may understand one."""
        port = self.port
        port.command = command
        if command.power is not self._power:
            self._power = command.power
            self._change_power()
        elif command.job is not self._job and port.enabled:
            self._change_job(command.job)
        elif self._procedure is None and self._power is Power.OFF and self.feedback.online:
            self._tend_while_off()
        self._advance()
        if not port.configured:
            # A drive that we no longer hear may still hear us.
            stop = self.feedback.problem and not self.feedback.busy and not self.failure
            return self.stop_frame() if stop else None
        # The last job may still be running while this one waits for its SDOs; a stop cannot wait.
        halt = cia402.HALT if command.halt and self._job else 0
        return self._pack(port.controlword | halt, command.velocity)

    def _tend_while_off(self) -> None:
        port = self.port
        if self.feedback.powered:
            self._report("its motor was switched on, but not by this driver; is FCT in control?")
            self.feedback.referenced = False  # that may have been to home it
            self._run(setup.switch_off(port), busy=False)
        elif port.marked != (trusted := reference.deserves_trust(port)):
            self._run(reference.mark(port, trusted), busy=False)

    def stop_frame(self) -> bytes:
        return self._pack(cia402.QUICK_STOP, 0.0)

    def _pack(self, controlword: int, velocity: float) -> bytes:
        port, following = self.port, self.feedback.following
        if port.interpolated:
            setpoint = (
                port.units.position_counts(port.command.position) if following else port.counts
            )
        else:
            setpoint = port.units.velocity_counts(velocity) if following else 0
        return pdo.FRAME.pack(controlword, min(max(setpoint, -_INT32), _INT32))

    def _change_power(self) -> None:
        port = self.port
        if port.enabled and port.configured:
            # By SDO as well, and without waiting: a drive may answer, yet miss our PDOs.
            request = sdo.encode(Write(objects.CONTROLWORD, cia402.QUICK_STOP))
            self._channel.queue.append(Transfer(request, SDO_TIMEOUT))
        port.enabled, port.controlword, self._job = False, cia402.QUICK_STOP, None
        if self._power is Power.ON:
            self._run(modes.enable(port), busy=False)
        elif self._power is Power.RESET:
            self._run(setup.recover(port), busy=True)
        else:
            self._run(setup.switch_off(port), busy=False)

    def _change_job(self, job: Job | None) -> None:
        self._job = job
        self.feedback.job_state = JobState.PREPARING
        if job is None:
            self._run(modes.follow(self.port), busy=False)
        elif isinstance(job, HomingJob):
            self._run(modes.home(self.port, job), busy=False)
        else:
            self._run(modes.move(self.port, job), busy=False)

    def release(self) -> None:
        self._run(setup.release(self.port), busy=True)

    # Procedures

    def _run(self, procedure: Procedure[None], busy: bool) -> None:
        if self._transfer:
            self._transfer.tries = 0  # an abandoned write must not be repeated
        self._procedure, self._request, self._transfer = procedure, None, None
        self.feedback.busy, self.feedback.following = busy, False
        self.feedback.job_state = JobState.PREPARING
        if busy:
            self.failure = ""

    def _advance(self) -> None:
        if self._procedure is None or not self._request_done():
            return
        try:
            self._request = self._resume(self._procedure)
            if isinstance(self._request, Read | Write):
                request = sdo.encode(self._request)
                self._transfer = Transfer(request, self.port.sdo_timeout, sdo.TRIES)
                self._channel.queue.append(self._transfer)
            return
        except StopIteration:
            pass
        except DriveError as error:
            if self.feedback.busy:
                self.feedback.problem = str(error)
                self.failure = "" if self.feedback.online else str(error)
            self._report(str(error))
            if not self.feedback.online:
                self.lose(str(error))
        self._procedure, self.feedback.busy = None, False

    def _request_done(self) -> bool:
        if isinstance(self._request, Nmt):
            if self._send_nmt(self.port.node_id, self._request):
                if self._request is Nmt.START:
                    self.port.answers.restart()
                self._request = None
            return False
        return self._transfer is None or self._transfer.done

    def _resume(self, procedure: Procedure[None]) -> Read | Write | Nmt | None:
        transfer, self._transfer = self._transfer, None
        if transfer is None or not isinstance(self._request, Read | Write):
            return next(procedure)
        try:
            value = sdo.decode(self._request, transfer.response, self.port.node_id)
        except DriveError as error:
            return procedure.throw(error)
        return procedure.send(value)
