"""That the benchmarks count rightly and report. No figure of speed is asserted."""

import itertools
import json
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from bench import live, syncs
from bench.row import Row
from festo_driver.errors import GantryError
from support import ROOT

PERIOD = 0.004


def bench(*arguments):
    command = [sys.executable, "-m", "bench", *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


def test_a_late_sync_and_each_missed_one_count_as_late():
    times = 12.3456 + PERIOD * np.arange(1000)
    times[0] += 0.3 * PERIOD  # the grid is not taken from the first
    times[100] += 0.2 * PERIOD
    times = np.delete(times, [500, 501, 502])
    assert syncs.late_share(times, PERIOD) == pytest.approx(0.004)
    assert syncs.jitter(times, PERIOD).max() == pytest.approx(3 * PERIOD)


def test_a_run_that_is_shorter_than_its_goal_is_never_called_met():
    verdicts = [Row("", "", "", "", met, {}, cut_short=True).verdict for met in (True, False)]
    assert verdicts == ["met so far", "missed"]


class FaultyRobot:
    """Its first move fails, and so do its first resets."""

    def __init__(self, refused_resets):
        self.moves, self.resets_to_refuse = 0, refused_resets

    def move_joints(self, _):
        self.moves += 1
        if self.moves == 1:
            raise GantryError("the drive went silent")

    def ready(self):
        if self.resets_to_refuse:
            self.resets_to_refuse -= 1
            raise GantryError("cannot reset")


def test_a_fault_that_outlasts_some_resets_counts_once_and_the_row_goes_on(monkeypatch):
    robot = FaultyRobot(refused_resets=3)
    monkeypatch.setattr(live, "time", SimpleNamespace(monotonic=lambda: robot.moves))
    assert live.to_and_fro(robot, seconds=5) == ["the drive went silent"]
    assert robot.moves == 5


def test_a_fault_that_stays_ends_the_row(monkeypatch):
    monkeypatch.setattr(live, "time", SimpleNamespace(monotonic=itertools.count().__next__))
    with pytest.raises(GantryError, match="cannot reset"):
        live.to_and_fro(FaultyRobot(refused_resets=1000), seconds=5)


def test_a_row_goes_into_the_table_and_the_json(tmp_path):
    done = bench("timing", "--json", tmp_path / "new" / "bench.json")
    assert done.returncode == 0, done.stderr
    content = json.loads((tmp_path / "new" / "bench.json").read_text())
    (row,) = content["rows"]
    assert content["version"] == 1
    assert row["what"] in done.stdout and row["verdict"] in done.stdout
    assert (row["verdict"] == "met") == (row["figures"]["worst_ratio"] <= 1.3)


@pytest.mark.parametrize(
    ("arguments", "reason"), [(["speed"], "unknown row 'speed'"), (["--json", "."], "cannot write")]
)
def test_a_mistake_is_named_before_anything_runs(arguments, reason):
    done = bench(*arguments)
    assert done.returncode == 2
    assert reason in done.stderr and "==>" not in done.stderr
