"""The quickest motion within limits of velocity, acceleration and jerk. The one user of ruckig."""

from collections.abc import Sequence

import ruckig

State = tuple[list[float], list[float], list[float]]  # positions, velocities, accelerations
_WORKING = ruckig.Result.Working
_A_HAIR_LESS = 1 - 1e-6


class Ramps:
    """Holds the motion that was planned last. Without `jerk`, the acceleration may step."""

    def __init__(
        self, velocity: Sequence[float], acceleration: Sequence[float], jerk: Sequence[float] = ()
    ) -> None:
        count = len(velocity)
        self._solver, self._motion = ruckig.Ruckig(count), ruckig.Trajectory(count)
        # It must never be given intermediate positions: ruckig sends those to a cloud service.
        self._request = ruckig.InputParameter(count)
        self._request.max_velocity, self._request.max_acceleration = velocity, acceleration
        if jerk:
            self._request.max_jerk = jerk
        self._rest = self._end_velocity = [0.0] * count

    def limit_velocity(self, lowest: Sequence[float], highest: Sequence[float]) -> None:
        self._request.min_velocity, self._request.max_velocity = lowest, highest

    def plan(
        self,
        state: State,
        target: Sequence[float] | None,
        end_velocity: list[float] | None = None,
        together: bool = False,
    ) -> bool:
        """To `target`, or with None only to the velocity. False if no motion was found.

        `together` keeps the axes on a line, where that can be done.
        """
        request, interfaces = self._request, ruckig.ControlInterface
        request.control_interface = interfaces.Velocity if target is None else interfaces.Position
        request.synchronization = (
            ruckig.Synchronization.Phase if together else ruckig.Synchronization.No
        )
        request.current_position, request.current_velocity, request.current_acceleration = state
        request.target_position = state[0] if target is None else target
        request.target_velocity = self._end_velocity = end_velocity or self._rest
        if self._solve() or self._solve_with_less_jerk():
            return True
        return together and self.plan(state, target, end_velocity)

    def _solve(self) -> bool:
        try:
            return bool(self._solver.calculate(self._request, self._motion) == _WORKING)
        except ruckig.RuckigError:
            return False

    def _solve_with_less_jerk(self) -> bool:
        """ruckig misses a motion that just touches a limit, which round distances often do."""
        jerk = self._request.max_jerk
        self._request.max_jerk = [each * _A_HAIR_LESS for each in jerk]
        solved = self._solve()
        self._request.max_jerk = jerk
        return solved

    @property
    def duration(self) -> float:
        return float(self._motion.duration)

    @property
    def phases(self) -> list[float]:
        """The durations of the first axis's seven phases of constant jerk."""
        return list(self._motion.profiles[0][0].t)

    def at(self, time: float) -> State:
        """From the end on, with exactly the end's velocity and no acceleration."""
        state: State = self._motion.at_time(time)
        return state if time < self.duration else (state[0], self._end_velocity, self._rest)
