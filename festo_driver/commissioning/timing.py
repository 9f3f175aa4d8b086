"""How late this PC and its adapter are, and so which period they can hold."""

import math
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from festo_driver.commissioning.drives import Drives
from festo_driver.config import CYCLE_BITS, MAX_BUS_LOAD, SYNC_BITS, Bus, RobotConfig
from festo_driver.cycle.engine import ANSWER_WINDOW
from festo_driver.cycle.link import Link
from festo_driver.cycle.pacer import LATE_SHARE
from festo_driver.drive import objects
from festo_driver.drive.answers import longest_delay
from festo_driver.drive.inspection import Finding, Level

PERIODS = (0.004, 0.005, 0.008, 0.01, 0.016, 0.02, 0.025, 0.04)
_SAMPLES = 120
_SDO_BITS = 2 * 135
# From the start of a SYNC to the end of the last answer: all but the six commands.
_ANSWER_BITS = CYCLE_BITS - 6 * (SYNC_BITS + 60)
# Pauses that never fall into step with an adapter's batches.
_GOLDEN, _LONGEST_PAUSE = (math.sqrt(5) - 1) / 2, 0.016
_BATCHING = 0.006


class Delays(NamedTuple):
    """What adapter and drive add to the time on the wire."""

    least: float
    usual: float  # the 95th percentile: the rarer ones are the PC's, and are judged as its jitter
    worst: float
    method: str

    @classmethod
    def of(cls, samples: Sequence[float], method: str) -> "Delays":
        ordered = sorted(max(each, 0.0) for each in samples)
        return cls(ordered[0], ordered[math.ceil(0.95 * len(ordered)) - 1], ordered[-1], method)

    def as_adapter(self) -> dict[str, float]:
        """For the simulator, whose drives already take half a millisecond over a read."""
        spread = (self.usual - self.least) / 0.95
        delay, batch = max(self.least - 0.0005, 0.0), spread * (spread >= _BATCHING)
        return {"delay": min(round(delay, 4), 0.1), "batch": min(round(batch, 3), 0.1)}


def measure_delays(drives: Drives, nodes: Sequence[int]) -> Delays:
    """By reading an object. Unlike a PDO, that needs no change in the drive."""
    wire, samples = _SDO_BITS / drives.config.bus.bitrate, []
    for number in range(_SAMPLES):
        drives.pause(number * _GOLDEN % 1 * _LONGEST_PAUSE)
        asked = drives.clock()
        drives.read(nodes[number % len(nodes)], objects.STATUSWORD)
        samples.append(drives.clock() - asked - wire)
    return Delays.of(samples, f"over {_SAMPLES} reads")


def delays_of_cycle(link: Link, config: RobotConfig, seconds: float) -> Delays | None:
    wire, samples, seen = _ANSWER_BITS / config.bus.bitrate, list[float](), None
    end = time.monotonic() + seconds
    while not samples or time.monotonic() < end:
        if not link.wait_for(lambda seen=seen: link.statistics is not seen, 3.0):  # type: ignore[misc]
            break
        if (seen := link.statistics) is not None:
            samples.append(seen.answer_delay - wire)
    return Delays.of(samples, "in the running cycle") if samples else None


def _last_answer(delay: float, bus: Bus) -> float:
    return delay + _ANSWER_BITS / bus.bitrate


def shortest_period(config: RobotConfig, delays: Delays, lateness: float) -> float | None:
    """At which answers come within their own cycle, and the PC is on time for 99 % of them."""
    least = max(
        _last_answer(delays.usual, config.bus) / ANSWER_WINDOW,
        lateness / LATE_SHARE,
        CYCLE_BITS / config.bus.bitrate / MAX_BUS_LOAD,
    )
    return next((period for period in PERIODS if period >= least), None)


def judge(config: RobotConfig, delays: Delays, lateness: float) -> Iterator[Finding]:
    cycle, answer = config.cycle, _last_answer(delays.usual, config.bus)
    text = (
        f"{delays.least * 1e3:.1f} to {delays.usual * 1e3:.1f} ms, and {delays.worst * 1e3:.1f} "
        f"at worst, {delays.method}"
    )
    if answer <= ANSWER_WINDOW * cycle.period:
        yield Finding(Level.OK, "answer delay", text)
    elif answer <= longest_delay(cycle):
        text += "; answers miss their cycle, which the driver makes up for"
        yield Finding(Level.WARNING, "answer delay", text, _remedy(config.bus, delays))
    else:
        text += f"; the driver can make up for {longest_delay(cycle) * 1e3:.0f} ms"
        yield Finding(Level.ERROR, "answer delay", text, _remedy(config.bus, delays))

    period = shortest_period(config, delays, lateness)
    held = f"{period * 1e3:g} ms or longer" if period else f"none up to {PERIODS[-1] * 1e3:g} ms"
    text = f"this PC and adapter can hold {held}; cycle.period is {cycle.period * 1e3:g} ms"
    if period and period <= cycle.period:
        yield Finding(Level.OK, "period", text)
    else:
        yield Finding(Level.WARNING, "period", text, _longer(period, config))


def _longer(period: float | None, config: RobotConfig) -> str:
    if period is None:
        return "mend what is named above"
    keys = [f"cycle.period to {period:g}"]
    keys += [
        f"cycle.{key} to {3 * period:g}"
        for key in ("feedback_timeout", "guard_time")
        if getattr(config.cycle, key) < 3 * period
    ]
    if max(joint.gains.kp for joint in config.axes) > 0.5 / period:
        keys.append(f"each gains.kp to at most {0.5 / period:g}")
    return f"mend what is named above, or set {' and '.join(keys)}, and tune again"


def _remedy(bus: Bus, delays: Delays) -> str:
    if delays.usual - delays.least < _BATCHING:
        return "use a USB port without a hub, or a faster adapter"
    port = Path(str(bus.channel).partition("@")[0]).resolve().name
    timer = f"/sys/bus/usb-serial/devices/{port if 'tty' in port else 'ttyUSB0'}/latency_timer"
    return f"frames come in batches, as from an FTDI chip: run `echo 1 | sudo tee {timer}`"
