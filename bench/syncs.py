"""How punctual a series of SYNC frames is, and the bare C loop to compare with."""

import contextlib
import subprocess
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from festo_driver.cycle.pacer import LATE_SHARE
from festo_driver.drive.network import SYNC_ID
from festo_kinematics.inputs import Array
from festo_sim.frames import Frame


def sync_times(frames: Iterable[Frame]) -> list[float]:
    return [frame.time for frame in frames if frame.can_id == SYNC_ID]


def jitter(times: Sequence[float], period: float) -> Array:
    """How far each interval is from the period."""
    return abs(np.diff(times) - period)


def late_share(times: Sequence[float], period: float) -> float:
    """Of the grid's points, those with no SYNC within a quarter of a period."""
    periods = (np.array(times) - times[0]) / period
    periods -= np.angle(np.exp(2j * np.pi * periods).sum()) / (2 * np.pi)
    slots = periods.round()
    served = np.unique(slots[abs(periods - slots) <= LATE_SHARE])
    return float(1 - len(served) / (slots[-1] - slots[0] + 1))


@contextlib.contextmanager
def c_loop(descriptor: int, period: float, priority: int) -> Iterator[None]:
    """Writes the simulator's packet for SYNC to `descriptor`, once a period."""
    source = Path(__file__).with_name("peers") / "sync_loop.c"
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "sync_loop")
        subprocess.run(["cc", "-O2", "-o", program, source], check=True)
        command = [str(program), str(round(period * 1e9)), str(priority)]
        with subprocess.Popen(command, stdout=descriptor) as loop:
            try:
                yield
            finally:
                loop.terminate()
