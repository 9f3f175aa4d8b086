"""What the server needs from each way onto the simulated bus."""

from abc import ABC, abstractmethod

# Monotonic time of sending, identifier with flags, data.
SentFrame = tuple[float, int, bytes]


class Port(ABC):
    ended = False

    @abstractmethod
    def fileno(self) -> int:
        """What to wait on for frames; negative if the port has to be polled."""

    @abstractmethod
    def collect(self, now: float) -> list[SentFrame]:
        """The frames that have come in. Never blocks."""

    @abstractmethod
    def deliver(self, time: float, can_id: int, data: bytes) -> None:
        """Passes on a frame from the wire, or drops it if the other side does not read."""

    @abstractmethod
    def is_in_use(self, now: float) -> bool:
        """Whether a master may still need the drives, so that the simulator should not exit."""

    @abstractmethod
    def close(self) -> None: ...
