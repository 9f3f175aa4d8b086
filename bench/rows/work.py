"""The CPU time of a cycle, from the end of its sleep until every node has been told."""

import json
import sys
import tempfile
from pathlib import Path

from bench.live import running, simulator_alone, to_and_fro
from bench.row import Effort, Row, Spread
from bench.side_process import ROOT, SideProcess
from festo_driver.cell.stack import Process, Stack

MOST = 1.3  # times bare python-can


def of_driver(seconds: float) -> Spread:
    def timed(process: Process) -> Process:
        arguments = process.argv[process.argv.index("cycle.main") :]
        script = ROOT / "bench" / "timed_cycle.py"
        return process._replace(argv=[sys.executable, "-P", str(script), result.name, *arguments])

    def processes(stack: Stack) -> list[Process]:
        return [timed(each) if each.name == "cycle" else each for each in stack.processes()]

    with tempfile.NamedTemporaryFile() as result:
        with running(processes) as live, live.robot() as robot:
            to_and_fro(robot, seconds)
        return Spread.of(json.loads(Path(result.name).read_text()))


def of_peer(job: str, seconds: float) -> Spread:
    with running(simulator_alone) as live:
        arguments = live.stack.name, live.config.cycle.period, seconds
        with SideProcess("peers.canopen_master", job, *arguments) as master:
            return Spread.of(json.loads(master.line()))


def measure(effort: Effort) -> list[Row]:
    ours = of_driver(effort.sample_seconds)
    library, bare = (of_peer(job, effort.sample_seconds) for job in ("exchange", "bare"))
    row = Row(
        "Processor time of one cycle",
        f"p99 within {MOST} times bare python-can's",
        f"{ours}: {ours.p99 / bare.p99:.1f} times",
        f"the frames alone, by python-can: {bare}; by canopen: {library}",
        ours.p99 <= MOST * bare.p99,
        {**ours.named("driver"), **library.named("canopen"), **bare.named("python_can")},
        of_goal=ours.p99 / bare.p99 / MOST,
    )
    return [row]
