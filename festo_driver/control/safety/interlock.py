"""Keeps commands that know nothing of a stop from restarting the robot."""

import math
from collections.abc import Sequence

from festo_driver.control.axis import Axis
from festo_driver.control.commands import FollowPath, Motion, Stream, Trial, Twist
from festo_driver.control.safety.senders import LONGEST_GAP, Sender, Senders
from festo_driver.errors import Refused

HELD = (
    "these commands began before the robot was stopped, ready or free; "
    "send zero or standstill, or run `festo resume`"
)
SHORTEST_STANDSTILL = 0.5
# Looking at more would cost the cycle too much; a longer trajectory never counts as standstill.
_MOST_NEUTRAL_SEGMENTS = 256


class RestartInterlock:
    """Once tripped, a sender counts again when it asks for standstill or the operator resumes.

    A goal that was still being read or planned when the stop came does not start at all.
    """

    def __init__(self, axes: Sequence[Axis]) -> None:
        self._axes = axes
        self._senders = Senders()
        self._on_topic = Sender(held=False)  # whose trajectory was the last to pass
        self._stopped_at = -math.inf

    @property
    def stopped_at(self) -> float:
        return self._stopped_at

    def trip(self) -> None:
        self._senders.hold_all()

    def release(self) -> None:
        self._senders.release_all()

    def note_stop(self, now: float) -> None:
        self._stopped_at = now
        self._senders.hold_unheard(now)
        self.trip()

    def note_not_ready(self, now: float) -> None:
        """So a cycle that has been restarted holds those who sent to the one before."""
        self._senders.hold_unheard(now)

    def note_refusal(self, command: Motion) -> None:
        """Its sender must not start the robot later, when the reason has gone."""
        if streamed := _if_streamed(command):
            self._senders.hold(streamed.sender)

    def hear(self, now: float, command: Motion) -> None:
        """Note a command, whether or not the robot is able to move."""
        if (streamed := _if_streamed(command)) is None:
            return
        sender = self._senders.hear(streamed.sender, streamed.since, _is_zero(streamed))
        sender.gap, sender.heard_at = now - sender.heard_at, now
        if not isinstance(streamed, Twist) and not sender.at_zero:
            self._hear_place(now, sender, streamed)

    def _hear_place(self, now: float, sender: Sender, command: Stream | FollowPath) -> None:
        if self._asks_for_standstill(command):
            sender.still_since = min(sender.still_since, now)
            # A target that only sweeps past the robot is no request for standstill.
            if _lasts(command) or now - sender.still_since > SHORTEST_STANDSTILL:
                sender.rests_at = {index: axis.position for index, axis in enumerate(self._axes)}
        else:
            sender.still_since = math.inf
        # Unlike a zero, a place stops meaning standstill when the robot is taken from there.
        if sender.rests_at and self._is_here(sender.rests_at):
            sender.held = False
        if sender.still_since == math.inf:
            sender.rests_at = None

    def check(self, now: float, command: Motion) -> None:
        if self._is_overruled(command):
            what = (
                "a trial was being worked out"
                if isinstance(command, Trial)
                else "this goal was being read"
            )
            raise Refused(f"the robot was stopped while {what}; send it again")
        if (streamed := _if_streamed(command)) is None:
            return
        sender = self._senders[streamed.sender]
        if sender.held:
            raise Refused(HELD)
        if isinstance(streamed, FollowPath):
            self._take_turn(now, sender)

    def _take_turn(self, now: float, sender: Sender) -> None:
        """A trajectory replaces another publisher's, but does not cut into its stream."""
        other = self._on_topic
        streaming = not other.held and max(other.gap, now - other.heard_at) <= LONGEST_GAP
        if streaming and other is not sender:
            sender.held = True
            raise Refused("another publisher is streaming trajectories; wait for it, or stop it")
        self._on_topic = sender

    def _is_overruled(self, command: Motion) -> bool:
        asked_at = command.asked_at if isinstance(command, FollowPath | Trial) else None
        return asked_at is not None and asked_at < self._stopped_at

    def _asks_for_standstill(self, command: Stream | FollowPath) -> bool:
        if self._is_overruled(command) or not all(axis.settled for axis in self._axes):
            return False
        if isinstance(command, Stream):
            return not any(command.velocities.values()) and self._is_here(command.positions)
        segments = command.spline.coefficients
        if len(segments) > _MOST_NEUTRAL_SEGMENTS:
            return False
        start, sway = segments[..., 0], abs(segments[..., 1:]).sum(axis=-1)
        places = [(start - sway).min(axis=0), (start + sway).max(axis=0)]
        places += command.window.positions if command.window else []
        return all(
            self._is_here({i: q for i, q in enumerate(place) if i not in command.held_axes})
            for place in places
        )

    def _is_here(self, positions: dict[int, float]) -> bool:
        return all(
            abs(positions[index] - axis.position) <= axis.joint.tolerance.goal
            for index, axis in enumerate(self._axes)
            if index in positions  # an axis that does not exist is refused later
        )


def _is_zero(command: Stream | Twist | FollowPath) -> bool:
    """Not for stock ros2_control, which sends zeros in every short wait of a trajectory."""
    if isinstance(command, FollowPath) or (isinstance(command, Stream) and command.repeats):
        return False
    return command.idle


def _lasts(command: Stream | FollowPath) -> bool:
    """Whether it is more than a place for the moment."""
    if isinstance(command, Stream):
        return False
    return command.window is None or command.window.times[-1] >= SHORTEST_STANDSTILL


def _if_streamed(command: Motion) -> Stream | Twist | FollowPath | None:
    """None for a goal, whose sender learns how it ends."""
    if isinstance(command, FollowPath):
        return command if command.streamed else None
    return command if isinstance(command, Stream | Twist) else None
