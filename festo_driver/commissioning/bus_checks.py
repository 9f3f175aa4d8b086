"""The doctor's checks of the PC's side: the adapter, the scheduler and the traffic."""

import json
import os
import resource
import subprocess
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

from festo_driver.commissioning.drives import Drives
from festo_driver.config import MAX_BUS_LOAD, SYNC_BITS, Bus, Cycle
from festo_driver.cycle import realtime
from festo_driver.cycle.link import Link
from festo_driver.cycle.pacer import LATE_SHARE, Pacer
from festo_driver.cycle.sockets import SILENCE_LIMIT
from festo_driver.drive import network
from festo_driver.drive.bus import QUEUE_LENGTH, bring_up_command
from festo_driver.drive.inspection import Finding, Level

# A cycle queues a SYNC, six PDOs, guarding requests and SDOs at once.
SHORTEST_QUEUE = 32
# Our estimate: the drives' own tolerance is not documented.
INTERPOLATION_JITTER = 1e-4
LISTEN_TIME = 0.5


def check_adapter(bus: Bus) -> Iterator[Finding]:
    if bus.interface == "gs_usb":
        text = "python-can's gs_usb waits a millisecond whenever it finds no frame, so SYNC is late"
        remedy = "Linux drives this adapter itself: set bus.interface to socketcan"
        yield Finding(Level.WARNING, "interface", text, remedy)
    if bus.interface != "socketcan":
        text = f"{bus.bitrate} bit/s is asked of {bus.interface}, which cannot report it"
        yield Finding(Level.OK, "bit rate", text)
        yield Finding(Level.OK, "queue length", f"not a setting of {bus.interface}")
        return
    command = ["ip", "-details", "-json", "link", "show", "dev", str(bus.channel)]
    try:
        (device,) = json.loads(subprocess.run(command, capture_output=True, timeout=5).stdout)
    except (OSError, ValueError, subprocess.TimeoutExpired):
        text = f"`ip link` cannot describe {bus.channel}, so bit rate and queue are unchecked"
        yield Finding(Level.WARNING, "bit rate", text, "plug in the adapter; install iproute2")
    else:
        yield from judge_device(bus, device)


def judge_device(bus: Bus, device: dict[str, Any]) -> Iterator[Finding]:
    """`device` is what `ip -details -json link show` says."""
    info = device.get("linkinfo", {})
    if info.get("info_kind") == "vcan":
        yield Finding(Level.OK, "bit rate", f"{bus.channel} is virtual: it has no rate or queue")
        return
    controller = info.get("info_data", {})
    can_restart = controller.get("bittiming_const", {}).get("name", "gs_usb") != "gs_usb"
    command = bring_up_command(bus) + " restart-ms 100" * can_restart
    again = f"run `sudo ip link set {bus.channel} down` and `{command}`"
    if (rate := controller.get("bittiming", {}).get("bitrate")) is None:
        text = f"{bus.channel} reports no bit rate"
        yield Finding(Level.WARNING, "bit rate", text, f"set the adapter to {bus.bitrate} bit/s")
    elif abs(rate - bus.bitrate) > 0.005 * bus.bitrate:
        yield Finding(Level.ERROR, "bit rate", f"{rate} bit/s, not {bus.bitrate}", again)
    else:
        yield Finding(Level.OK, "bit rate", f"{rate} bit/s")
    if (length := device.get("txqlen", 0)) < SHORTEST_QUEUE:
        text = f"{length} frames; a cycle may need {SHORTEST_QUEUE}"
        remedy = f"run `sudo ip link set {bus.channel} txqueuelen {QUEUE_LENGTH}`"
        yield Finding(Level.WARNING, "queue length", text, remedy)
    else:
        yield Finding(Level.OK, "queue length", f"{length} frames")
    if (state := controller.get("state", "ERROR-ACTIVE")) not in ("ERROR-ACTIVE", "STOPPED"):
        level = Level.ERROR if state == "BUS-OFF" else Level.WARNING
        remedy = f"check wiring, both 120 ohm terminators and the drives' bit rate, then {again}"
        yield Finding(level, "interface", f"the adapter is {state.lower()}", remedy)
    # Linux cannot restart a gs_usb or candleLight adapter; their firmware recovers by itself.
    if controller.get("restart_ms") == 0 and can_restart:
        yield Finding(Level.WARNING, "interface", "the adapter would stay bus-off for good", again)


def check_traffic(drives: Drives) -> Iterator[Finding]:
    """With no driver running, whatever is heard comes on top of our cycle."""
    frames = list(drives.listen(LISTEN_TIME))
    if errors := sum(frame.is_error_frame for frame in frames):
        text = f"{errors} error frames in {LISTEN_TIME:g} s"
        yield Finding(Level.ERROR, "interface", text, "check wiring, termination and bit rate")
    if drives.hears_master():
        text, _, remedy = network.OTHER_MASTER.partition("; ")
        yield Finding(Level.ERROR, "other master", text, remedy)
    bits = sum(SYNC_BITS + 10 * len(frame.data) for frame in frames if not frame.is_error_frame)
    heard, ours = bits / LISTEN_TIME / drives.config.bus.bitrate, drives.config.bus_load
    text = f"{ours:.0%} calculated for the cycle, and {heard:.0%} heard from others"
    if ours + heard > MAX_BUS_LOAD:
        remedy = f"keep the sum below {MAX_BUS_LOAD:.0%}: quieten them, or raise cycle.period"
        yield Finding(Level.WARNING, "bus load", text, remedy)
    else:
        yield Finding(Level.OK, "bus load", text)


def check_running_cycle(link: Link) -> Iterator[Finding]:
    link.wait_for(lambda: link.statistics, 2 * SILENCE_LIMIT)
    status, statistics = link.status, link.statistics
    if status is None or statistics is None:
        yield Finding(Level.ERROR, "driver", "the cycle does not report", "start it again")
        return
    if status.state.value == "fault":
        yield Finding(Level.ERROR, "driver", status.last_fault, "then run `festo ready`")
    yield Finding(Level.OK, "bus load", f"{statistics.bus_load:.0%} calculated for the cycle")
    counts = ", ".join(f"{n} {key.replace('_', ' ')}" for key, n in statistics.counters.items())
    if statistics.counters.get("error_frames") or statistics.counters.get("bus_errors"):
        yield Finding(Level.WARNING, "frames", counts, "check wiring, termination and the queue")
    else:
        yield Finding(Level.OK, "frames", counts)


class Lateness(NamedTuple):
    p99: float
    worst: float
    method: str
    real_time: bool


def measure_lateness(drives: Drives, seconds: float, send_sync: bool) -> Lateness:
    """Wake as the cycle does, with its priority."""
    cycle = drives.config.cycle
    granted = cycle.priority > 0 and realtime.ask_priority(cycle.priority)
    pacer = Pacer(cycle.period, time.monotonic() + cycle.period)
    end = pacer.due + seconds
    try:
        while pacer.due <= end:
            realtime.sleep_until(pacer.due)
            if send_sync:
                drives.send(network.SYNC_ID)
            pacer.begin(time.monotonic())
            drives.pause(cycle.period / 4)
    finally:
        if granted:
            realtime.drop_priority()
    what = "SYNCs" if send_sync else "wake-ups; no SYNC was sent, as a drive may be powered"
    return Lateness(*pacer.jitter(), f"over {pacer.cycles} {what}", granted)


def judge_lateness(lateness: Lateness, cycle: Cycle) -> Iterator[Finding]:
    yield _real_time(lateness.real_time, cycle)
    yield judge_jitter(lateness.p99, lateness.worst, cycle, lateness.method)


def _real_time(granted: bool, cycle: Cycle) -> Finding:
    if not granted:
        remedy = realtime.REMEDY if cycle.priority else "set cycle.priority to 80"
        return Finding(Level.WARNING, "real time", "no real-time priority", remedy)
    if os.geteuid() and resource.getrlimit(resource.RLIMIT_MEMLOCK)[0] != resource.RLIM_INFINITY:
        return Finding(Level.WARNING, "real time", "locked memory is limited", realtime.REMEDY)
    return Finding(Level.OK, "real time", f"priority {cycle.priority}, and memory may be locked")


def judge_jitter(p99: float, worst: float, cycle: Cycle, how: str) -> Finding:
    text = f"{p99 * 1e3:.3f} ms at the 99th percentile and {worst * 1e3:.3f} ms at worst, {how}"
    remedy = "grant real-time priority, close other programs, or use a low-latency kernel"
    if worst >= cycle.feedback_timeout:
        return Finding(Level.ERROR, "SYNC jitter", text, f"such a stall is a fault: {remedy}")
    if p99 > LATE_SHARE * cycle.period:
        return Finding(Level.WARNING, "SYNC jitter", text, remedy)
    if cycle.tracking_law == "interpolated" and p99 > INTERPOLATION_JITTER:
        remedy = "the drives may lose their lock; if so, set cycle.tracking_law to velocity"
        return Finding(Level.WARNING, "SYNC jitter", text, remedy)
    return Finding(Level.OK, "SYNC jitter", text)
