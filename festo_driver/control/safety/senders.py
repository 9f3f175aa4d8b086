"""Remembers who was sending when the robot was stopped, for any length of time."""

import math
import zlib
from dataclasses import dataclass

# Messages that follow each other within this time are a stream: 5 Hz, and some jitter.
LONGEST_GAP = 0.3
MOST_SENDERS = 256
_MARKS = 2**17


@dataclass(slots=True)
class Sender:
    held: bool
    at_zero: bool = False  # its last word
    # For one that sends places: since when it asks for standstill, and where that came to count.
    still_since: float = math.inf
    rests_at: dict[int, float] | None = None
    heard_at: float = -math.inf
    gap: float = math.inf  # between its last two commands


class Senders:
    def __init__(self) -> None:
        self._known: dict[str, Sender] = {}  # the longest silent first
        # One that is crowded out leaves a mark. Names may share one, which can only hold too many.
        self._marks = bytearray(_MARKS)
        self._marked_are_held = False
        self._held_before = -math.inf

    def hear(self, name: str, since: float | None, zero: bool) -> Sender:
        """`since` is when its node saw it begin. That covers what never reached this process."""
        sender = self._known.pop(name, None)
        began_before = since is not None and since < self._held_before
        if sender is None:
            sender = Sender(began_before or (self._marked_are_held and self._is_marked(name)))
        elif sender.at_zero:
            sender.held = began_before
        sender.at_zero = zero
        sender.held &= not zero
        self._known[name] = sender
        if len(self._known) > MOST_SENDERS:
            self._forget(next(iter(self._known)))
        return sender

    def __getitem__(self, name: str) -> Sender:
        """One that has been crowded out counts as held."""
        return self._known.get(name) or Sender(held=True)

    def hold(self, name: str) -> None:
        sender = self[name]
        sender.held = not sender.at_zero

    def hold_all(self) -> None:
        self._marked_are_held = True
        for sender in self._known.values():
            sender.held, sender.still_since = not sender.at_zero, math.inf

    def hold_unheard(self, before: float) -> None:
        """Those that turn out to have begun before this time."""
        self._held_before = max(before, self._held_before)

    def release_all(self) -> None:
        self._marked_are_held, self._held_before = False, -math.inf
        for sender in self._known.values():
            sender.held = False

    def _is_marked(self, name: str) -> bool:
        return bool(self._marks[_mark_of(name)])

    def _forget(self, name: str) -> None:
        if not (sender := self._known.pop(name)).at_zero:
            self._marks[_mark_of(name)] = 1
            self._marked_are_held |= sender.held


def _mark_of(name: str) -> int:
    return zlib.crc32(name.encode()) % _MARKS
