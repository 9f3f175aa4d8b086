"""Which command may take over from which source, and the source that then serves it."""

from collections.abc import Sequence

from festo_driver.config import RobotConfig
from festo_driver.control import commands as cmd
from festo_driver.control.axis import Axis
from festo_driver.control.commands import Ending
from festo_driver.control.envelope import Envelope
from festo_driver.control.obstacles import Obstacles
from festo_driver.control.sources.base import Source, Verdict
from festo_driver.control.sources.homing import HomingSource
from festo_driver.control.sources.nudge import NudgeSource
from festo_driver.control.sources.profile import ProfileSource
from festo_driver.control.sources.stream import StreamSource
from festo_driver.control.sources.trajectory import TrajectorySource
from festo_driver.errors import Refused
from festo_kinematics import Gantry


def may_replace(source: Source, command: cmd.Motion) -> bool:
    match source, command:
        case TrajectorySource(stopping=Verdict(Ending.OFF_PATH)), cmd.FollowPath(streamed=True):
            return False  # or a stream would drive on through every violation
        case TrajectorySource(), cmd.FollowPath():
            return True
        case ProfileSource(), cmd.ProfileMove():
            return not source.stopping
        case StreamSource(), cmd.Stream() | cmd.Twist():
            return source.yields_to(command.sender)
    return False


class HandOver:
    def __init__(
        self,
        axes: Sequence[Axis],
        config: RobotConfig,
        gantry: Gantry,
        obstacles: Obstacles,
        lead: float,
    ) -> None:
        self._axes, self._config, self._gantry = axes, config, gantry
        self._obstacles, self._lead = obstacles, lead
        self._envelope = Envelope(config.axes)

    def source_for(
        self, command: cmd.Motion, active: Source | None, now: float, speed: float
    ) -> Source:
        """Raises Refused, and then `active` carries on untouched."""
        axes, config, obstacles = self._axes, self._config, self._obstacles
        match command:
            case cmd.Home():
                return HomingSource(axes, config, command)
            case cmd.Nudge():
                return NudgeSource(axes, config, command, now)
            case cmd.ProfileMove():
                previous = active if isinstance(active, ProfileSource) else None
                return ProfileSource(axes, config, obstacles, command, now, previous)
            case cmd.Stream() | cmd.Twist():
                if not isinstance(active, StreamSource):
                    active = StreamSource(axes, config, self._gantry, obstacles)
                active.update(command, now)
                return active
        if command.start_time is not None and command.start_time + command.spline.end < now:
            raise Refused("the trajectory's stamp is so old that it would already have ended")
        # A new goal need not inherit the slow clock of one that is braking.
        if isinstance(active, TrajectorySource) and any(axis.velocity for axis in axes):
            speed = max(speed, active.rate)
        return TrajectorySource(
            axes, config, self._envelope, obstacles, command, now + self._lead, speed
        )
