"""Which command may take over from which source, and the source that then serves it."""

from collections.abc import Sequence

import numpy as np

from festo_driver.config import RobotConfig
from festo_driver.control import commands as cmd
from festo_driver.control.axis import Axis
from festo_driver.control.commands import Ending
from festo_driver.control.paths.envelope import Envelope
from festo_driver.control.paths.interpolation import DENSE_STEP
from festo_driver.control.safety.obstacles import Obstacles
from festo_driver.control.sources.base import Source, Verdict
from festo_driver.control.sources.homing import HomingSource
from festo_driver.control.sources.nudge import NudgeSource
from festo_driver.control.sources.path import PathSource
from festo_driver.control.sources.profile import ProfileSource
from festo_driver.control.sources.pursuit import PursuitSource
from festo_driver.control.sources.stream import StreamSource
from festo_driver.control.sources.topic_stream import TopicStream
from festo_driver.control.sources.trajectory import TrajectorySource
from festo_driver.control.sources.trial import TrialSource
from festo_driver.errors import Refused
from festo_kinematics import Gantry

_ENDED = "the trajectory's stamp is so old that it would already have ended"


def may_replace(source: Source, command: cmd.Motion) -> bool:
    match source, command:
        case PathSource(stopping=Verdict(Ending.OFF_PATH)), cmd.FollowPath(streamed=True):
            return False  # or a stream would drive on through every violation
        case PathSource(), cmd.FollowPath():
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
        self._topic = TopicStream(axes)

    def source_for(
        self, command: cmd.Motion, active: Source | None, now: float, speed: float
    ) -> Source:
        """Raises Refused, and then `active` carries on untouched."""
        axes, config, obstacles = self._axes, self._config, self._obstacles
        match command:
            case cmd.Home():
                return HomingSource(axes, config, obstacles, command)
            case cmd.Nudge():
                return NudgeSource(axes, config, obstacles, command, now)
            case cmd.Trial():
                return TrialSource(axes, config, obstacles, command)
            case cmd.ProfileMove():
                previous = active if isinstance(active, ProfileSource) else None
                return ProfileSource(axes, config, obstacles, command, now, previous)
            case cmd.Stream() | cmd.Twist():
                if not isinstance(active, StreamSource):
                    active = StreamSource(axes, config, self._gantry, obstacles)
                active.update(command, now)
                return active
        if command.window:
            return self._stream_or_trajectory(command, active, now, speed)
        source = self._trajectory(command, active, now, speed)
        self._topic.interrupt()
        return source

    def _trajectory(
        self, goal: cmd.FollowPath, active: Source | None, now: float, speed: float
    ) -> TrajectorySource:
        if goal.window and goal.window.refusal:
            raise Refused(goal.window.refusal)
        if goal.start_time is not None and goal.start_time + goal.spline.end < now:
            raise Refused(_ENDED)
        # A new goal need not inherit the slow clock of one that is braking.
        if isinstance(active, PathSource) and any(axis.velocity for axis in self._axes):
            speed = max(speed, active.rate)
        return TrajectorySource(
            self._axes, self._config, self._envelope, self._obstacles, goal, now + self._lead, speed
        )

    def _stream_or_trajectory(
        self, goal: cmd.FollowPath, active: Source | None, now: float, speed: float
    ) -> Source:
        """A message runs as it is where it can. The points of others are pursued."""
        assert goal.window
        topic, arrival = self._topic, min(goal.asked_at or now, now + self._config.cycle.period)
        origin = arrival if goal.start_time is None else goal.start_time
        due = np.add(goal.window.times, origin - arrival)
        if due[-1] < -DENSE_STEP:
            raise Refused(_ENDED)
        topic.hear(goal.window, arrival, due, goal.held_axes)
        pursuit = active if isinstance(active, PursuitSource) and not active.stopping else None
        pursuing = pursuit is not None and any(axis.velocity for axis in self._axes)
        if not topic.is_a_glimpse(pursuing):
            try:
                source = self._trajectory(goal, active, now, speed)
            except Refused:
                if not topic.is_pursued_instead():
                    raise
            else:
                topic.note_taken()
                return source
        if not (pursuit and topic.goes_on):
            pursuit = PursuitSource(
                self._axes, self._config, self._obstacles, goal, now + self._lead, speed
            )
        pursuit.update(goal, origin, topic.gap, now + self._lead)
        topic.note_taken()
        return pursuit
