"""The whole stack at the shortest period that the bus allows, with six axes moving."""

import socket
import tempfile

from bench import syncs
from bench.live import free_address, running, to_and_fro, wait_for
from bench.row import FULL, Effort, Row, show, show_faults
from festo_driver.cell.panel_address import Address
from festo_sim.sockets import FRAME_PACKET

PERIOD = 0.004
MOST_LATE = 0.001


def is_served(address: Address) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((address.host, address.port)) == 0


def measure(effort: Effort) -> list[Row]:
    panel = free_address()
    times: list[float] = []
    with (
        running(panel=panel, period=PERIOD) as live,
        live.robot() as robot,
        tempfile.TemporaryFile() as witnessed,
    ):
        wait_for(lambda: is_served(panel))
        before = live.counters()
        # Nothing of ours can delay this loop, so it shows what the machine does in the same time.
        with syncs.c_loop(witnessed.fileno(), PERIOD, live.config.cycle.priority + 1):
            live.sim.start_frame_log()
            failures = to_and_fro(
                robot,
                effort.cycle_seconds,
                lambda: times.extend(syncs.sync_times(live.sim.take_frame_log())),
            )
        after = live.counters()
        witnessed.seek(0)
        machine = [time for time, _, _ in FRAME_PACKET.iter_unpack(witnessed.read())]
        wire_time = live.config.bus_load * PERIOD
    late, machine_late = (syncs.late_share(each, PERIOD) for each in (times, machine))
    gap, machine_gap = (syncs.jitter(each, PERIOD).max() for each in (times, machine))
    answers = len(live.config.axes) * (after["cycles"] - before["cycles"])
    unanswered = (after["lost_frames"] - before["lost_frames"]) / answers
    faults = show_faults(failures)
    row = Row(
        "Cycle of 4 ms, six axes moving",
        f"10 minutes, no fault, under {MOST_LATE:.1%} late",
        f"{times[-1] - times[0]:.0f} s, {faults}, {late:.2%} late, by {show(gap)} at worst",
        f"a bare C loop meanwhile: {machine_late:.2%}, {show(machine_gap)}; "
        f"{show(wire_time)} of wire time",
        not failures and late < MOST_LATE,
        {
            "cycles": len(times),
            "faults": len(failures),
            "late_share": late,
            "worst_lateness": gap,
            "late_answer_share": unanswered,
            "c_loop_late_share": machine_late,
            "c_loop_worst_lateness": machine_gap,
        },
        cut_short=effort.cycle_seconds < FULL.cycle_seconds,
        of_goal=None if failures else late / MOST_LATE,
    )
    return [row]
