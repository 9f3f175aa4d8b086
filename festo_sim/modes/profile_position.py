"""Mode 1: the drive plans its own moves, and buffers one."""

from festo_sim.drive import objects as od
from festo_sim.drive.servo import Servo
from festo_sim.modes.base import (
    CHANGE_IMMEDIATELY,
    HALT,
    MODE_BIT,
    RELATIVE,
    START,
    TARGET_REACHED,
    Mode,
)
from festo_sim.modes.trapezoid import Move, Phase, plan


class ProfilePosition(Mode):
    holds_position = True
    obeys_limit_switches = True

    def __init__(self, servo: Servo) -> None:
        super().__init__(servo)
        self._move: Move | None = None
        self._buffered: Move | None = None
        self._phases: list[Phase] = []
        self._time_in_phase = 0.0
        self._acknowledged = False
        self._time_in_window = 0.0

    def command(self, controlword: int, rising: int) -> None:
        super().command(controlword, rising)
        if not controlword & START:
            self._acknowledged = False
        if controlword & HALT:
            self._move = self._buffered = None
        elif rising & START:
            self._accept_set_point(controlword)

    def run(self, duration: float) -> None:
        while self._move is not None and duration > 0:
            duration = self._follow(self._move, duration)
        if self._move is None:
            self._ramp_to(0.0, od.DECELERATION, duration)
        self._time_in_window = self._time_in_window + duration if self._is_in_window() else 0.0

    def is_idle(self) -> bool:
        return self._has_arrived()

    def status_bits(self) -> int:
        busy = self._acknowledged or self._buffered is not None
        return self._has_arrived() * TARGET_REACHED | busy * MODE_BIT

    def _is_in_window(self) -> bool:
        servo = self._servo
        if self._move is not None or servo.demand_velocity:
            return False
        return abs(servo.following_error) <= self._values[od.POSITION_WINDOW]

    def _has_arrived(self) -> bool:
        required = self._values[od.POSITION_WINDOW_TIME] / 1000
        return self._is_in_window() and self._time_in_window >= required

    def _accept_set_point(self, controlword: int) -> None:
        values, running = self._values, self._move
        target = values[od.TARGET_POSITION]
        if controlword & RELATIVE:
            target += self._servo.demand_position if running is None else running.target
        move = Move(
            target,
            values[od.PROFILE_VELOCITY],
            values[od.END_VELOCITY],
            values[od.ACCELERATION],
            values[od.DECELERATION],
        )
        if running is None or controlword & CHANGE_IMMEDIATELY:
            self._buffered = None
            self._start(move)
        elif self._buffered is None:
            self._buffered = move
            self._start(running)
        else:
            return
        self._acknowledged = True

    def _start(self, move: Move) -> None:
        position, following = self._servo.demand_position, self._buffered
        carries_on = following and (following.target - move.target) * (move.target - position) > 0
        end_speed = move.end_speed if carries_on else 0.0
        self._phases = plan(position, self._servo.demand_velocity, move, end_speed)
        self._move, self._time_in_phase = move, 0.0

    def _follow(self, move: Move, duration: float) -> float:
        """Runs to the end of the phase at most, and returns the time left over."""
        servo = self._servo
        if self._phases:
            phase = self._phases[0]
            remaining = phase.duration - self._time_in_phase
            used = min(duration, remaining)
            servo.ramp(phase.velocity, move.acceleration, move.deceleration, used)
            self._time_in_phase += used
            if used < remaining:
                return 0.0
            servo.demand_velocity, self._time_in_phase = phase.velocity, 0.0
            del self._phases[0]
            return duration - used
        servo.demand_position = move.target
        following, self._move, self._buffered = self._buffered, None, None
        if following is not None:
            self._start(following)
        return duration
