"""Decides what may move the robot, and stops it when anything is wrong.

Commands go in through `submit`, time and feedback through `step`; answers collect in `outcomes`.
"""

from collections.abc import Sequence

from festo_driver.cell.model import gantry_of
from festo_driver.config import RobotConfig
from festo_driver.control import commands as cmd
from festo_driver.control import untuned
from festo_driver.control.axis import Axis
from festo_driver.control.commands import Ending, Outcome
from festo_driver.control.corrections import Corrections
from festo_driver.control.hand_over import HandOver, may_replace
from festo_driver.control.power import SWITCHING_OFF, PowerSequencer, State
from festo_driver.control.safety.interlock import RestartInterlock
from festo_driver.control.safety.lateness import Lateness
from festo_driver.control.safety.obstacles import Obstacles
from festo_driver.control.safety.repeats import Repeats
from festo_driver.control.safety.stop import StopWatch
from festo_driver.control.safety.watch import Watch
from festo_driver.control.signals import LOST_LOCK, AxisCommand, AxisFeedback
from festo_driver.control.sources.base import MotionFault, Source, Verdict
from festo_driver.control.sources.homing import HomingSource
from festo_driver.control.sources.path import PathSource
from festo_driver.control.sources.profile import SLOWEST
from festo_driver.control.sources.stream import StreamSource
from festo_driver.control.sources.trajectory import TrajectorySource
from festo_driver.control.sources.trial import TrialSource
from festo_driver.control.tracking import lead_time
from festo_driver.errors import Refused

SLOWEST_OVERRIDE = 0.01
_NO_SLOW_TRIAL = "tuning cannot be paused or slowed; resume, and set the speed to 100 %"


class Supervisor:
    def __init__(self, config: RobotConfig) -> None:
        self._config = config = untuned.in_force(config)
        self._lead = max(lead_time(joint, config.cycle) for joint in config.axes)
        self.axes = [Axis(joint, config, self._lead) for joint in config.axes]
        gantry = gantry_of(config)
        self._obstacles = Obstacles(config, gantry)
        self._hand_over = HandOver(self.axes, config, gantry, self._obstacles, self._lead)
        self.corrections = Corrections(self.axes, config, gantry, self._obstacles)
        self.outcomes: list[Outcome] = []
        self.power = PowerSequencer(self.axes, self.outcomes.append)
        self.source: Source | None = None
        self.ticket = 0  # of the command that the source serves
        self.speed_factor = self.override = 1.0
        self.paused = False
        self.last_refusal = ""
        self._interlock = RestartInterlock(self.axes)
        self._repeats = Repeats(self.axes)
        self._watch = Watch(self.axes, config, self._obstacles)
        self._stops = StopWatch(self.axes, config)
        self._lateness = Lateness(config.cycle)
        self._now = self._active_at = 0.0

    @property
    def ready(self) -> bool:
        homing = isinstance(self.source, HomingSource)
        enabled = self.power.state is State.ENABLED
        return enabled and not homing and all(axis.homed for axis in self.axes)

    @property
    def rate(self) -> float:
        """The share of their speed at which trajectories run now."""
        if isinstance(self.source, PathSource):
            return self.source.rate
        return self._wanted_rate

    @property
    def _wanted_rate(self) -> float:
        return 0.0 if self.paused else self.speed_factor * self.override * self._config.speed_cap

    @property
    def _is_held_back(self) -> bool:
        return self._wanted_rate < self._config.speed_cap

    @property
    def stopped_at(self) -> float:
        return self._interlock.stopped_at

    @property
    def time_from_start(self) -> float:
        """Where the robot should be now, on the running trajectory's own clock."""
        if isinstance(self.source, TrajectorySource):
            return self.source.time_from_start - self._lead * self.source.rate
        return 0.0

    def submit(self, ticket: int, command: cmd.Command) -> None:
        """Accept a command or refuse it. Either way it gets one outcome, now or later."""
        try:
            self._dispatch(ticket, command)
        except Refused as refusal:
            if not isinstance(command, cmd.QueryPath):
                self.last_refusal = str(refusal)
            self.outcomes.append(Outcome(ticket, Ending.REFUSED, str(refusal)))

    def fault(self, reason: str) -> None:
        """Have every drive brake on its own ramp and switch off, until a reset."""
        if self.power.state is not State.FAULT:
            self._stops.note_fault(reason)
        self.power.fault(reason)
        self._repeats.give_up()
        self.corrections.note_stop(self._now)
        self._interlock.note_stop(self._now)
        self._finish(Verdict(Ending.FAULT, reason))

    def _dispatch(self, ticket: int, command: cmd.Command) -> None:
        match command:
            case cmd.Enable():
                self.power.enable(ticket)
                self._active_at = self._now
            case cmd.Disable():
                self._brake(Verdict(Ending.STOPPED, SWITCHING_OFF))
                self.power.disable(ticket)
            case cmd.Reset():
                self.power.reset(ticket)
            case cmd.Stop():
                self._brake(Verdict(Ending.STOPPED, command.reason))
                if self.power.state is State.ENABLING:
                    self.power.disable(None)
                self._stops.request(ticket)
            case cmd.Correct():
                at_liberty = self.ready and not (self._stops.waiting or self.source)
                self.corrections.receive(self._now, command, at_liberty)
                self.outcomes.append(Outcome(ticket, Ending.SUCCEEDED))
            case cmd.Override():
                self._override(command)
                self.outcomes.append(Outcome(ticket, Ending.SUCCEEDED))
            case cmd.Resume():
                self._resume()
                self.outcomes.append(Outcome(ticket, Ending.SUCCEEDED))
            case cmd.Cancel() | cmd.SetSpeed() | cmd.QueryPath():
                self.outcomes.append(Outcome(ticket, Ending.SUCCEEDED, values=self._steer(command)))
            case cmd.Stream(repeats=True):
                self._start_if_new(ticket, command)
            case _:
                self._start(ticket, command)

    def _steer(self, command: cmd.Cancel | cmd.SetSpeed | cmd.QueryPath) -> tuple[list[float], ...]:
        if isinstance(command, cmd.Cancel):
            if self.source and command.ticket == self.ticket:
                self.source.stop(Verdict(Ending.CANCELED, "canceled"))
        elif isinstance(command, cmd.SetSpeed):
            if not command.factor >= 0:
                raise Refused(f"a speed factor must lie between 0 and 1, not {command.factor:g}")
            self.speed_factor = min(command.factor, 1.0)
        elif isinstance(self.source, TrajectorySource):
            return self.source.state_in(command.time - self._now - self._lead)
        elif isinstance(self.source, PathSource):
            raise Refused("a stream is being followed, and nobody knows where it will lead")
        else:
            raise Refused("no trajectory is running")
        return ()

    def _override(self, command: cmd.Override) -> None:
        if command.speed is not None:
            if not SLOWEST_OVERRIDE <= command.speed <= 1:
                raise Refused(
                    f"the speed override is a share from {SLOWEST_OVERRIDE} to 1, "
                    f"not {command.speed:g}"
                )
            self.override = command.speed
        if command.paused is not None:
            self.paused = command.paused

    def _resume(self) -> None:
        self.paused = False
        if self.ready and not self._stops.waiting:  # or getting ready would start the robot
            self._interlock.release()
            self.corrections.release()

    def _brake(self, verdict: Verdict) -> None:
        self.paused = False  # what was paused ends here, and the next motion is a new decision
        self.corrections.note_stop(self._now)
        self._repeats.give_up()
        self._interlock.note_stop(self._now + self._config.cycle.period)  # the present cycle
        if self.source:
            self.source.stop(verdict)

    def _start_if_new(self, ticket: int, command: cmd.Stream) -> None:
        command = self._repeats.news_in(command, bool(self.source and self.source.limit))
        try:
            self._start(ticket, command)
        except Refused:
            self._repeats.give_up()
            raise

    def _start(self, ticket: int, command: cmd.Motion) -> None:
        self._interlock.hear(self._now, command)
        if self._asks_nothing(command):
            self.outcomes.append(Outcome(ticket, Ending.SUCCEEDED))
            return
        try:
            self._require_able(command)
        except Refused:
            self._interlock.note_refusal(command)
            raise
        self._interlock.check(self._now, command)
        if isinstance(command, cmd.Stream) and command.repeats:
            self._repeats.check(command)
        if isinstance(command, cmd.ProfileMove):
            command = self._overridden(command)
        source = self._hand_over.source_for(command, self.source, self._now, self._wanted_rate)
        if not (isinstance(command, cmd.Stream) and command.repeats):
            self._repeats.give_up()
        if not isinstance(command, cmd.Trial):
            for axis in self.axes:
                axis.end_trial()
        if isinstance(command, cmd.Home | cmd.Nudge | cmd.ProfileMove | cmd.Trial):
            self.corrections.absorb()
        else:
            self.corrections.follow_again()
        if self.source:
            replaced = Verdict(Ending.REPLACED, "replaced by a newer command")
            self.outcomes.append(Outcome(self.ticket, *(self.source.stopping or replaced)))
        self.source, self.ticket = source, ticket

    def _overridden(self, command: cmd.ProfileMove) -> cmd.ProfileMove:
        """The drives cannot be slowed on the way, so the override counts as it is at the start."""
        if not SLOWEST <= command.speed <= 1:
            return command  # to be refused with the value that was asked for
        speed = max(command.speed * self.override, SLOWEST)
        return cmd.ProfileMove(command.targets, command.relative, speed)

    def _asks_nothing(self, command: cmd.Motion) -> bool:
        """A joystick at rest must neither claim the robot nor disturb what else is moving it."""
        if not (isinstance(command, cmd.Stream | cmd.Twist) and command.idle):
            return False
        source = self.source
        steers = isinstance(source, StreamSource) and source.serves(command.sender)
        return not steers or bool(source and source.stopping)

    def _require_able(self, command: cmd.Motion) -> None:
        self.power.require_enabled()
        if self._stops.waiting:
            raise Refused("the robot is stopping; send this again once it stands still")
        if isinstance(command, cmd.Trial) and self._is_held_back:
            raise Refused(_NO_SLOW_TRIAL)
        if self.source and not may_replace(self.source, command):
            raise Refused(f"the robot is busy ({self.source.name}); wait for it, or stop it first")
        for index, axis in enumerate(self.axes):
            spared = isinstance(command, cmd.Home) and index not in command.axes
            if axis.feedback.objection and not (spared or isinstance(command, cmd.Nudge)):
                raise Refused(f"{axis.joint.name}: {axis.feedback.objection}")
        unhomed = [axis.joint.name for axis in self.axes if not axis.homed]
        if unhomed and not isinstance(command, cmd.Home | cmd.Nudge):
            raise Refused(f"not homed: {', '.join(unhomed)}; run `festo ready` first")

    def check_for_stall(self, now: float, lateness: float) -> None:
        """Call this first in a cycle: all else that is wrong after a stall is only its effect."""
        reason = self._lateness.check(now, lateness, moving=self.source is not None)
        if reason and self.power.state is not State.STARTING:
            self.fault(reason)
        if self.source is None:
            # Nothing has to be caught up with, least of all by a command that waited meanwhile.
            self._now = now - self._config.cycle.period

    def step(
        self, now: float, lateness: float, feedback: Sequence[AxisFeedback]
    ) -> list[AxisCommand]:
        """Run the cycle that was due at `now`, and whose SYNC went out `lateness` after that."""
        elapsed, self._now = now - self._now, now
        seen = [a.observe(now + lateness, f) for a, f in zip(self.axes, feedback, strict=True)]
        problem = self._summarise([each.problem for each in feedback])
        if self.power.state is not State.STARTING and (reason := problem or self._summarise(seen)):
            self.fault(self._lateness.explain(now, reason) if LOST_LOCK in reason else reason)
        self._advance(now, elapsed)
        for axis in self.axes:
            axis.track(lateness)
        if reason := self._what_the_watch_sees(now):
            self.fault(reason)
        self._judge(now)
        power = self.power.step(problem, moving=self.source is not None)
        for axis in self.axes:
            axis.command.power = power
        return [axis.command for axis in self.axes]

    def _what_the_watch_sees(self, now: float) -> str:
        powered = bool(self.source) or self.power.state is State.ENABLED
        is_news = self.power.state is not State.FAULT
        of_an_axis = self._summarise(self._watch.each_axis(now, diagnose=is_news))
        of_the_robot = self._lateness.explain(now, self._watch.whole_robot(powered))
        return "" if self.power.state is State.STARTING else of_an_axis or of_the_robot

    def _summarise(self, problems: list[str]) -> str:
        if not any(problems):
            return ""
        first = next(filter(None, problems))
        names = [a.joint.name for a, text in zip(self.axes, problems, strict=True) if text == first]
        return f"{'all axes' if len(names) == len(self.axes) else ', '.join(names)}: {first}"

    def _advance(self, now: float, elapsed: float) -> None:
        cycle = self._config.cycle
        if not self.ready:
            self.corrections.note_not_ready(now)
            self._interlock.note_not_ready(now)
        if self.source is None:
            self.corrections.advance(now)
            self.corrections.absorb_if_abandoned()
            for axis in self.axes:
                axis.hold()
            return
        if isinstance(self.source, PathSource):
            self.source.wanted_rate = self._wanted_rate
        elif isinstance(self.source, TrialSource) and self._is_held_back:
            self.source.stop(Verdict(Ending.STOPPED, _NO_SLOW_TRIAL))
        # On a velocity the drives coasted through any cycle that was missed, so the set-points do
        # too. On a position they waited, and catching up would double their speed.
        periods = round(elapsed / cycle.period) if cycle.tracking_law == "velocity" else 1
        for missed in reversed(range(max(periods, 1))):
            if periods > 1:
                for axis in self.axes:
                    axis.coasting = missed > 0
            self.corrections.advance(now - missed * cycle.period)
            self.source.advance(now - missed * cycle.period)

    def _judge(self, now: float) -> None:
        if self.source or self.power.state is not State.ENABLED:
            self._active_at = now
        elif 0 < self._config.cycle.idle_time < now - self._active_at:
            self.power.disable(None)
        if self.power.state is State.DISABLING and all(
            axis.settled and not (axis.velocity or axis.command.job) for axis in self.axes
        ):
            self._finish(Verdict(Ending.STOPPED, SWITCHING_OFF))
        try:
            if self.source and (verdict := self.source.judge(now)):
                self._finish(verdict)
        except MotionFault as fault:
            self.fault(str(fault))
        self._answer_stops(now)

    def _answer_stops(self, now: float) -> None:
        power, source = self.power, self.source
        switching_off = power.state is State.FAULT and not power.all_off
        waiting = switching_off or power.state is State.STARTING
        braking = waiting or any(a.velocity for a in self.axes)
        overdue = self._stops.overdue(now, bool(source and source.stopping), braking)
        if overdue and power.state is not State.FAULT and not power.all_off:
            self.fault(overdue)
        else:
            busy = bool(source) or waiting or self.corrections.braking
            self.outcomes += self._stops.answers(busy, gave_up=overdue)

    def _finish(self, verdict: Verdict) -> None:
        if self.source is None:
            return
        if verdict.ending not in (Ending.SUCCEEDED, Ending.CANCELED):
            self._interlock.trip()
        if verdict.ending is Ending.OFF_PATH:
            verdict = Verdict(verdict.ending, self._lateness.explain(self._now, verdict.message))
        self.outcomes.append(Outcome(self.ticket, *verdict))
        self.source = None
        for axis in self.axes:
            axis.command.job, axis.command.go, axis.command.halt = None, False, False
