"""Steering the robot live, and by touch."""

import math
from collections.abc import Mapping

from numpy.typing import ArrayLike

from festo_driver.client.arguments import numbers, vector, words
from festo_driver.client.backend import STATUS_DELAY
from festo_driver.client.motion import Motion
from festo_driver.client.session import Session
from festo_driver.client.speeds import require_plausible_jog, require_plausible_twist
from festo_driver.client.state import Contact, StreamStatus
from festo_driver.control.probe import Guard
from festo_driver.errors import MotionFailed, Refused

JOG_PERIOD = 0.02


class Steering(Session):
    """`frame` names the axes of a vector: any that TF connects to the robot."""

    def twist(
        self,
        linear: ArrayLike = (0.0, 0.0, 0.0),
        angular: ArrayLike = (0.0, 0.0, 0.0),
        frame: str = "base_link",
    ) -> None:
        """Send one command of a stream of velocities; the robot brakes when they stop coming."""
        shift, turn = vector(linear, "linear"), vector(angular, "angular")
        require_plausible_twist(self._backend, math.hypot(*shift), math.hypot(*turn))
        self._backend.twist([*shift, *turn], str(frame))

    def jog(self, velocities: Mapping[str, float], seconds: float = 0.0) -> None:
        """Run joints at velocities for a time; with none, send one command of a stream of yours.

        The robot brakes by itself when the commands stop coming.
        """
        backend = self._backend
        command = dict(zip(words(list(velocities)), numbers(velocities.values()), strict=True))
        require_plausible_jog(backend, command)
        if not seconds > 0:
            backend.jog(command)
            return

        def streaming() -> bool:
            return backend.status().active_source == "stream"

        zero = dict.fromkeys(command, 0.0)
        backend.jog(zero)  # a new decision, for the restart interlock
        backend.jog(command)
        earlier_refusal = backend.status().last_refusal
        end, streamed = backend.now() + seconds, False
        try:
            while (left := end - backend.now()) > 0:
                backend.jog(command)
                backend.sleep(min(left, JOG_PERIOD))
                if streaming():
                    streamed = True
                elif streamed:
                    status = backend.status()
                    raise MotionFailed(status.last_fault if status.state == "fault" else "stopped")
                elif seconds - left > STATUS_DELAY:
                    break
        finally:
            backend.jog(zero)
        if not (streamed or backend.wait_for(streaming, 0.2)):
            reason = backend.refusal_after(earlier_refusal)
            raise Refused(reason or "the robot did not take the command")
        backend.wait_for(lambda: not streaming(), backend.timeout)

    def stream_status(self) -> StreamStatus:
        """What holds a stream back, or why its last command was dropped."""
        return self._backend.stream_status()

    def guarded_move(
        self,
        direction: ArrayLike,
        max_distance: float,
        *,
        force: float = 0.0,
        torque: float = 0.0,
        speed: float = 0.01,
        frame: str = "base_link",
        topic: str = "wrench",
        tare: bool = True,
    ) -> Contact:
        """Go along a line until the sensor on `topic` passes `force` or `torque`, and brake.

        Raises MotionFailed if it ends without a contact.
        """
        way = vector(direction, "direction")
        distance, speed, force, torque = numbers([max_distance, speed, force, torque])
        guard = Guard(str(topic), distance, speed, force, torque, bool(tare))
        goal = self._backend.guarded_move(guard, way, str(frame))
        self._begin(Motion, goal, wait=True)
        assert goal.result and goal.result.contact
        return goal.result.contact
