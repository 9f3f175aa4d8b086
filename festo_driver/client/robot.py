"""The robot, as a script sees it."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from festo_driver.client.arguments import numbers, seconds_of, waypoints_of, words
from festo_driver.client.backend import STATUS_DELAY
from festo_driver.client.motion import Motion
from festo_driver.client.moving import Moving
from festo_driver.client.state import JointState, RobotStatus
from festo_driver.client.steering import Steering
from festo_driver.client.teaching import Teaching
from festo_driver.config import RobotConfig
from festo_driver.errors import GantryError, Refused
from festo_kinematics.inputs import as_pose

if TYPE_CHECKING:
    from festo_driver.client.simulated import SimulatedRobot

START_TIME = 30.0
HOMING_TIME = 600.0


class Robot(Moving, Steering, Teaching):
    """Units are metres, radians and seconds. Failures raise a GantryError that gives the reason.

    Methods that move return a Motion, and wait for it to arrive unless `wait` is false.
    Ctrl-C, closing the Robot, or the end of the program brakes any motion that it started.
    So does the driver if the program is killed, frozen or cut off, unless `stop_if_lost` is false.

    It waits `timeout` seconds for each part of the stack. A target is a position, which keeps the
    orientation, a 4 x 4 pose, or the name of a taught pose. Planned moves share these keywords:

    - `frame`: "base", "tool", a taught frame or any TF frame.
    - `relative`: the target is a shift along the frame's axes, and a turn about them.
    - `tool`: what goes to the target: "tool0", "flange", "camera", a taught tool or a TF frame that
      the tool carries.
    - `speed`: a share of the planning limits and of the tool speed.
    - `tool_speed`: in m/s, or a function of the distance travelled, sampled at 2,001 points.
    - `route`, `clearance`: go round the keep-out boxes, this far from them.

    A planned move is refused while another runs. A stream of at least 1 m/s or 1 rad/s and over 1.5
    times the planning limit is refused as a forgotten unit.
    """

    @staticmethod
    def simulated(
        config: str | os.PathLike[str] | RobotConfig | None = None,
        *,
        sim: str | os.PathLike[str] | Mapping[str, Any] | None = None,
        seed: int = 0,
        homed: bool = True,
        data_dir: str | os.PathLike[str] | None = None,
    ) -> "SimulatedRobot":
        """The real control code on simulated drives: in this process, in virtual time, without ROS.

        `config` is a robot.yaml, and `sim` a sim.yaml or changes to the shipped one. The motors
        start off; `homed` has the robot parked and homed already. It starts with a copy of the
        taught poses and the calibration in `data_dir`, or in the one that `config` names.
        """
        from festo_driver.client.simulated import SimulatedRobot

        return SimulatedRobot(config, sim, seed, homed, data_dir)

    def status(self) -> RobotStatus:
        """The state, each axis, and the last fault and refusal."""
        return self._backend.status()

    def joints(self) -> JointState:
        """A measurement that arrives after this call."""
        return self._backend.joints()

    def _wait_for(self, condition: Callable[[RobotStatus], object], timeout: float) -> bool:
        return self._backend.wait_for(lambda: condition(self.status()), timeout)

    def ready(self) -> None:
        """From any state: reset, enable, and home where needed."""
        self._wait_for(lambda s: s.state not in ("offline", "starting", "disabling"), START_TIME)
        self._wait_for(lambda s: s.active_source != "homing", HOMING_TIME)
        self.reset()
        self.enable()
        unhomed = {axis.name for axis in self.status().axes if not axis.homed}
        if unhomed:
            self.home(sorted(unhomed | {"joint_z"}))  # the tool goes up before anything sweeps
        if not self._wait_for(lambda s: s.ready, STATUS_DELAY):
            raise GantryError(f"the robot is {self.status().state}, but not ready")

    def enable(self) -> None:
        """Switch the motors on."""
        self._backend.switch("enable")
        self._wait_for(lambda s: s.state == "enabled", STATUS_DELAY)

    def disable(self) -> None:
        """Brake, then switch the motors off."""
        self._backend.switch("disable")
        self._wait_for(lambda s: s.state in ("disabled", "fault"), STATUS_DELAY)

    def reset(self) -> None:
        """Clear a fault whose cause has gone."""
        self._backend.switch("reset")
        self._wait_for(lambda s: s.state != "fault", STATUS_DELAY)

    def stop(self) -> None:
        """Brake whatever moves, whoever started it, and return when the robot stands still."""
        self._backend.switch("stop")

    def home(self, joints: Sequence[str] = (), wait: bool = True) -> Motion:
        """The joints named, or all."""
        return self._begin(Motion, self._backend.home(words(joints)), wait)

    def profile_move(
        self,
        targets: Mapping[str, float],
        relative: bool = False,
        speed: float = 1.0,
        wait: bool = True,
    ) -> Motion:
        """A move that the drives profile themselves. A second one changes it on the fly."""
        speed, *positions = numbers([speed, *targets.values()])
        plain = dict(zip(words(list(targets)), positions, strict=True))
        return self._begin(Motion, self._backend.profile_move(plain, bool(relative), speed), wait)

    def follow_trajectory(
        self,
        times: Sequence[float],
        positions: ArrayLike,
        velocities: ArrayLike | None = None,
        accelerations: ArrayLike | None = None,
        start_time: float | None = None,
        wait: bool = True,
    ) -> Motion:
        """One row of six values for each time. `start_time` is as `time()` gives it."""
        points = waypoints_of(
            times, positions=positions, velocities=velocities, accelerations=accelerations
        )
        start = seconds_of(start_time or 0.0) or None
        return self._begin(Motion, self._backend.trajectory(points, start), wait)

    def forward(self, positions: Sequence[float]) -> NDArray[np.float64]:
        """The 4 x 4 pose of tool0 in base_link."""
        return self._backend.forward(numbers(positions))

    def inverse(self, pose: ArrayLike, seed: Sequence[float] = ()) -> list[list[float]]:
        """Every solution within the limits, nearest to the seed or the present position first."""
        try:
            target = as_pose(pose, "pose")
        except ValueError as error:
            raise Refused(f"not a 4 x 4 pose: {error}") from None
        return self._backend.inverse(target, numbers(seed))
