"""Node guarding and the heartbeat, of which only one runs at a time."""

from collections.abc import Callable

from festo_sim.clock import Clock, Timer
from festo_sim.drive import objects as od
from festo_sim.drive.dictionary import Dictionary


class Guarding:
    def __init__(
        self,
        clock: Clock,
        dictionary: Dictionary,
        send_state: Callable[[int], None],
        on_master_lost: Callable[[], None],
    ) -> None:
        """`send_state` sends the NMT state with the given toggle bit."""
        self._values = dictionary.values
        self._send_state = send_state
        self._toggle = 0
        self._life = Timer(clock, on_master_lost)
        self._heartbeat = Timer(clock, self._beat)
        dictionary.reactions[od.HEARTBEAT_TIME] = self.reconfigure
        dictionary.reactions[od.GUARD_TIME] = self._on_life_time_change
        dictionary.reactions[od.LIFE_TIME_FACTOR] = self._on_life_time_change

    def stop(self) -> None:
        self._toggle = 0
        self._life.cancel()
        self._heartbeat.cancel()

    def reconfigure(self) -> None:
        self._life.cancel()
        self._heartbeat.cancel()
        if period := self._values[od.HEARTBEAT_TIME]:
            self._heartbeat.start(period / 1000)

    def on_request(self) -> None:
        if self._values[od.HEARTBEAT_TIME]:
            return
        self._send_state(self._toggle)
        self._toggle ^= 0x80
        self._renew_life()

    def _on_life_time_change(self) -> None:
        if self._life.running:
            self._renew_life()

    def _renew_life(self) -> None:
        if life_time := self._values[od.GUARD_TIME] * self._values[od.LIFE_TIME_FACTOR]:
            self._life.start(life_time / 1000)
        else:
            self._life.cancel()

    def _beat(self) -> None:
        self._send_state(0)
        self.reconfigure()
