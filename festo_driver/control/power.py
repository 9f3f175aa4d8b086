"""The robot's power state: one for all six axes, since none may move without the others."""

from collections.abc import Callable, Sequence
from enum import Enum

from festo_driver.control.axis import Axis
from festo_driver.control.commands import Ending, Outcome
from festo_driver.control.signals import Power
from festo_driver.errors import Refused

SWITCHING_OFF = "the robot was told to switch off"


class State(Enum):
    STARTING = "starting"
    DISABLED = "disabled"
    ENABLING = "enabling"
    ENABLED = "enabled"
    DISABLING = "disabling"
    FAULT = "fault"


class PowerSequencer:
    """Needs no timeouts: a drive reports a problem when one of its own steps takes too long."""

    def __init__(self, axes: Sequence[Axis], report: Callable[[Outcome], None]) -> None:
        self._axes, self._report = axes, report
        self.state = State.STARTING
        self.last_fault = ""
        self._waiting: list[int] = []
        self._awaiting_off: list[int] = []  # told to disable while a fault was switching off
        self._resetting = False

    def require_enabled(self) -> None:
        if self.state is State.FAULT:
            raise Refused(f"the robot has a fault: {self.last_fault}; then run `festo ready`")
        if self.state is not State.ENABLED:
            raise Refused(f"the robot is {self.state.value}; run `festo ready` first")

    def enable(self, ticket: int) -> None:
        if self.state is State.DISABLED:
            self.state = State.ENABLING
        elif self.state is not State.ENABLING:
            self.require_enabled()
        self._waiting.append(ticket)

    def disable(self, ticket: int | None) -> None:
        if self.state in (State.ENABLING, State.ENABLED):
            self._release(Ending.STOPPED, SWITCHING_OFF)
            self.state = State.DISABLING
        if ticket is not None and self.state is State.DISABLING:
            self._waiting.append(ticket)
        elif ticket is not None and self.state is State.FAULT:
            self._awaiting_off.append(ticket)
        elif ticket is not None:
            self._report(Outcome(ticket, Ending.SUCCEEDED, "the motors are off"))

    def reset(self, ticket: int) -> None:
        if self.state is State.FAULT:
            self._waiting.append(ticket)
        else:
            self._report(Outcome(ticket, Ending.SUCCEEDED, "there is no fault"))

    def fault(self, reason: str) -> None:
        if self.state is not State.FAULT:
            self.state, self.last_fault = State.FAULT, reason
            self._release(Ending.FAULT, reason)

    @property
    def all_off(self) -> bool:
        return not any(axis.feedback.powered for axis in self._axes)

    def step(self, problem: str, moving: bool) -> Power:
        """`problem` is what is wrong with the drives now; `moving`, that a source still brakes."""
        while self._awaiting_off and self.all_off:
            self._report(self._confirm_off(self._awaiting_off.pop(0)))
        match self.state:
            case State.STARTING if not self._busy:
                self.state = State.DISABLED
                if problem:
                    self.fault(problem)
            case State.ENABLING if all(axis.feedback.following for axis in self._axes):
                self.state = State.ENABLED
            case State.DISABLING if self.all_off:
                self.state = State.DISABLED
                self._release(Ending.SUCCEEDED, "the motors are off")
            case State.FAULT if self._waiting:
                return self._step_reset(problem)
        if self.state is State.ENABLED:
            self._release(Ending.SUCCEEDED, "the motors are on")
        on = self.state in (State.ENABLING, State.ENABLED)
        return Power.ON if on or (self.state is State.DISABLING and moving) else Power.OFF

    def _confirm_off(self, ticket: int) -> Outcome:
        for axis in self._axes:
            if axis.feedback.problem and not axis.feedback.online:
                doubt = "does not answer, so its motor may be on; press the emergency stop"
                return Outcome(ticket, Ending.FAULT, f"{axis.joint.name} {doubt}")
        return Outcome(ticket, Ending.SUCCEEDED, "the motors are off")

    @property
    def _busy(self) -> bool:
        return any(axis.feedback.busy for axis in self._axes)

    def _step_reset(self, problem: str) -> Power:
        if not self._resetting:
            self._resetting = self.all_off
        elif not self._busy:
            self._resetting = False
            if problem:
                self.last_fault = problem
                self._release(Ending.FAULT, problem)
            else:
                self.state = State.DISABLED
                self._release(Ending.SUCCEEDED, "the fault is cleared")
        return Power.RESET if self._resetting else Power.OFF

    def _release(self, ending: Ending, message: str) -> None:
        while self._waiting:
            self._report(Outcome(self._waiting.pop(0), ending, message))
