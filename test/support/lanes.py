"""Spreads the files over pytest-xdist's workers.

Tests in real time leave the processor idle for much of the time, but suffer from a third stack
beside them. So one worker takes only files in virtual time, and gives way to the others.
"""

import functools
import os
import re

from xdist.scheduler import LoadFileScheduling

from support import ROOT

BACKGROUND = "gw2"  # the third worker
# They start other programs, or borrow from support.live, but nothing in them waits for a clock.
UNHURRIED = {
    "bench/test_bench.py",
    "calibration/test_calibrate_commands.py",
    "control/safety/test_awkward_moments.py",
    "drive/test_start_up.py",
    "kinematics/planning/test_refusals.py",
    "kinematics/test_forward.py",
    "kinematics/test_urdf.py",
    "programs/test_programs.py",
    "recording/test_report.py",
}
# Each takes over half a minute of processor. Begun last, it would keep one core waiting.
LONGEST = (
    "commissioning/test_guide.py",
    "control/safety/test_random_sequences.py",
    "commissioning/test_tuning.py",
    "control/safety/test_faults.py",
    "calibration/test_calibrate_commands.py",
    "control/paths/test_streams.py",
)


def _is_among(file, names):
    return any(ROOT / file == ROOT / "test" / name for name in names)


@functools.cache
def runs_in_real_time(file):
    starts_programs = re.search(r"support\.live import|subprocess", (ROOT / file).read_text())
    return bool(starts_programs) and not _is_among(file, UNHURRIED)


@functools.cache
def turn_of(file):
    """Real time first, then the longest, so that all workers end on short files."""
    return not runs_in_real_time(file), not _is_among(file, LONGEST)


@functools.cache
def give_way():
    if os.environ.get("PYTEST_XDIST_WORKER") == BACKGROUND:
        os.nice(10)


class Lanes(LoadFileScheduling):
    """The background worker passes over the files in real time."""

    def _assign_work_unit(self, node):
        if node.gateway.id == BACKGROUND:
            file = next((each for each in self.workqueue if not runs_in_real_time(each)), None)
            if file:
                self.workqueue.move_to_end(file, last=False)
            elif any(each is not node and not each.shutting_down for each in self.nodes):
                node.shutdown()
                return
        super()._assign_work_unit(node)
