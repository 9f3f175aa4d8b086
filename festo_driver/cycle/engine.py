"""One cycle: SYNC, feedback, control, commands. The same code runs in real and in virtual time."""

from collections.abc import Callable

import can

from festo_driver.config import SYNC_BITS, RobotConfig
from festo_driver.control.commands import Disable, Enable, Ending, Outcome, Reset
from festo_driver.control.power import State
from festo_driver.control.sources.nudge import NudgeSource
from festo_driver.control.sources.stream import StreamSource
from festo_driver.control.supervisor import Supervisor
from festo_driver.cycle import messages
from festo_driver.cycle.messages import EngineCommand, Snapshot, Statistics, Status, Trace
from festo_driver.cycle.pacer import Pacer
from festo_driver.cycle.relay import Relay
from festo_driver.drive.network import DriveNetwork
from festo_driver.errors import GantryError, Refused

# The share of the period in which the drives must answer; the rest is for our commands.
ANSWER_WINDOW = 0.55
EXTRA_SILENCE = 0.5
SHUTDOWN_TIMEOUT = 4.0
_CYCLES_TO_PUT_BACK = 150
_STEP_TIME = 0.002  # about twice what a stream's step takes


class Engine:
    def __init__(
        self, config: RobotConfig, connect: Callable[[], can.BusABC], clock: Callable[[], float]
    ) -> None:
        self._config, self._clock = config, clock
        self.period = config.cycle.period
        self.supervisor = Supervisor(config)
        self.network = DriveNetwork(config, connect, clock)
        self.pacer = Pacer(config.cycle.period, clock())
        self._relay = Relay(self.network, self.supervisor)
        self._synced_at = self._duration = self._silent_until = 0.0
        self._sync_time = SYNC_BITS / config.bus.bitrate  # the drives act at the frame's end
        # Until how long after SYNC we may wait for commands. Ours are half of a cycle's frames.
        latest = self.period * (1 - config.bus_load / 2) - _STEP_TIME
        self._last_call = min(latest, ANSWER_WINDOW * self.period)
        if config.cycle.tracking_law != "velocity":
            self._last_call = 0.0  # a position that came late would jerk
        self._shutdown_deadline: float | None = None
        self._releasing = False
        self._refusal = ""  # why start-up failed

    def tick(
        self,
        meanwhile: Callable[[], None] = lambda: None,
        linger: Callable[[float], None] | None = None,
    ) -> None:
        """Run the cycle that is due. `meanwhile` takes commands while the answers are on the wire.

        `linger` waits for a command, for at most so many seconds.
        Raises GantryError if start-up finds that the drives cannot be used.
        """
        supervisor, network = self.supervisor, self.network
        if self._clock() < self._silent_until:
            self.pacer.begin(self._clock())
            return
        # An interpolating drive would race through the short interval after such a SYNC.
        interpolating = supervisor.source and self._config.cycle.tracking_law == "interpolated"
        if interpolating and self.pacer.skip_if_off_grid(self._clock()):
            return
        sent = network.sync()
        began = self._clock() if sent is None else sent
        due = self.pacer.begin(began) + self._sync_time
        supervisor.check_for_stall(due, began + self._sync_time - due)
        if sent is None:
            return  # the next cycle makes up for this one, as for any that was missed
        self._synced_at = sent + self._sync_time
        meanwhile()
        feedback = network.collect(self._synced_at + ANSWER_WINDOW * self.period)
        spare = due + self._last_call - self._clock()
        if linger and spare > 0 and self._expects_commands:
            linger(spare)
        meanwhile()  # what came while we waited need not wait for the next cycle
        if supervisor.power.state is State.STARTING and not self._refusal:
            self._check_start()
        elif network.problem:
            supervisor.fault(network.problem)
        network.command(supervisor.step(due, self._synced_at - due, feedback))
        self._duration = self._clock() - sent
        self._relay.step()
        if self._shutdown_deadline is not None and not self._releasing:
            self._release_when_off()
        if self._refusal and self.finished:
            raise GantryError(self._refusal)

    @property
    def _expects_commands(self) -> bool:
        """Set-points act at the next SYNC, so a live command that is waited for gains a cycle."""
        source = self.supervisor.source
        return self.supervisor.ready and (source is None or isinstance(source, StreamSource))

    def _check_start(self) -> None:
        drives = self.network.drives
        if self.network.problem:
            raise GantryError(self.network.problem)
        failed = [drive for drive in drives if drive.failure]
        if not failed or any(drive.feedback.busy for drive in drives):
            return
        first, *others = (drive.port.joint.name for drive in failed)
        more = f" (also unusable: {', '.join(others)})" if others else ""
        self._refusal = f"{first}: {failed[0].failure}{more}"
        self.shut_down()
        self._release_when_off()  # at once, so that start-up is never seen to end

    def submit(self, ticket: int, command: EngineCommand) -> None:
        try:
            self._dispatch(ticket, command)
        except Refused as refusal:
            self.supervisor.outcomes.append(Outcome(ticket, Ending.REFUSED, str(refusal)))

    def _dispatch(self, ticket: int, command: EngineCommand) -> None:
        supervisor = self.supervisor
        match command:
            case Enable() | Reset() if self._shutdown_deadline is not None:
                raise Refused("the driver is shutting down")
            case Enable() | Reset() if self._relay.writing:
                raise Refused("a tool is writing to a drive; try again when it is done")
            case messages.RelaySdo() | messages.RelayNmt():
                self._relay.submit(ticket, command)
            case messages.ReadConfig():
                data = self._config.model_dump_json().encode()
                supervisor.outcomes.append(Outcome(ticket, Ending.SUCCEEDED, data=data))
            case messages.NoteRefusal():
                supervisor.last_refusal = command.reason
                supervisor.outcomes.append(Outcome(ticket, Ending.SUCCEEDED))
            case messages.GoSilent():
                if not isinstance(supervisor.source, NudgeSource):
                    raise Refused("loss of the PC can be tested only during a nudge")
                self._silent_until = self._clock() + self._config.cycle.guard_time + EXTRA_SILENCE
                supervisor.outcomes.append(Outcome(ticket, Ending.SUCCEEDED))
            case _:
                if isinstance(command, Reset) and supervisor.power.state is State.FAULT:
                    self.network.reconnect_if_failing()
                supervisor.submit(ticket, command)

    def take_outcomes(self) -> list[Outcome]:
        outcomes = self.supervisor.outcomes.copy()
        self.supervisor.outcomes.clear()
        return outcomes

    def shut_down(self) -> None:
        """Begin to brake, switch off and leave the bus. Keep ticking until `finished`."""
        if self._shutdown_deadline is None:
            patience = SHUTDOWN_TIMEOUT + _CYCLES_TO_PUT_BACK * self.period
            self._shutdown_deadline = self._clock() + patience
            self.supervisor.submit(0, Disable())

    def _release_when_off(self) -> None:
        if self.supervisor.power.all_off and self.supervisor.source is None:
            self._releasing = True
            for drive in self.network.drives:
                drive.release()

    @property
    def finished(self) -> bool:
        if self._shutdown_deadline is None:
            return False
        released = self._releasing and not any(d.feedback.busy for d in self.network.drives)
        return released or self._clock() > self._shutdown_deadline

    def snapshot(self) -> Snapshot:
        supervisor = self.supervisor
        axes, source = supervisor.axes, supervisor.source
        measured_at = max(axis.observer.sample_time or 0.0 for axis in axes)
        return Snapshot(
            self._synced_at,
            all(axis.feedback.online and axis.observer.known for axis in axes),
            [axis.estimate for axis in axes],
            [axis.observer.velocity for axis in axes],
            [axis.wanted for axis in axes],
            [axis.reference.due_velocity for axis in axes],
            [axis.command.position for axis in axes],
            [axis.command.velocity for axis in axes],
            supervisor.ticket if source else 0,
            source.progress if source else 0.0,
            supervisor.rate,
            source.limit if source else "",
            supervisor.corrections.offset,
            supervisor.corrections.preview,
            supervisor.time_from_start,
            tuple(axis.position for axis in axes),
            supervisor.override,
            supervisor.paused,
            supervisor.stopped_at,
            measured_at,
            tuple([axis.observer.position_at(measured_at) for axis in axes]),
        )

    def trace(self, snapshot: Snapshot) -> Trace:
        """Of the cycle that has just run. It has frames only while `network.tap` is open."""
        pacer, frames = self.pacer, self.network.tap.take()
        return Trace(pacer.cycles, snapshot, pacer.lateness, self._duration, frames, self.finished)

    def status(self, clients: tuple[str, ...] = ()) -> Status:
        supervisor = self.supervisor
        return Status(
            supervisor.power.state,
            supervisor.ready,
            self._config.simulated,
            supervisor.source.name if supervisor.source else "hold",
            self._config.speed_cap,
            tuple(
                messages.AxisStatus(
                    axis.feedback.online,
                    axis.feedback.powered,
                    axis.homed,
                    drive.port.state.value if axis.feedback.online else "unknown",
                    drive.port.statusword,
                    axis.feedback.problem,
                )
                for axis, drive in zip(supervisor.axes, self.network.drives, strict=True)
            ),
            supervisor.power.last_fault,
            supervisor.last_refusal,
            clients,
        )

    def statistics(self, real_time: bool = False) -> Statistics:
        pacer = self.pacer
        counters = {"cycles": pacer.cycles, "late_cycles": pacer.late_cycles}
        counters.update(self.network.counters)
        nmt = tuple(each.port.nmt_state * each.port.guarded for each in self.network.drives)
        load, delay = self._config.bus_load, self.network.answer_delay
        return Statistics(counters, *pacer.jitter(), load, real_time, nmt, delay)
