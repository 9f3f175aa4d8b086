"""That the benchmarks count rightly and report. No figure of speed is asserted."""

import itertools
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from bench import isolation, live, page, syncs
from bench.row import SMOKE, Row
from bench.rows import ROWS
from bench.run import Result, Run, this_machine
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


def page_in(folder):
    (folder / "page.md").write_text(f"# Title\n\n{page.BEGIN}\nold\n{page.END}\n\n## Method\n")
    return folder / "page.md"


def test_a_row_goes_into_the_table_and_the_json(tmp_path):
    written, saved = page_in(tmp_path), tmp_path / "page.json"
    other = Result("an earlier run", 1.0, [Row("Other", "1", "2", "3", False, {})])
    Run(this_machine(), {"cycle": other}).save(saved)
    done = bench("timing", "--write", "--page", written)
    assert done.returncode == 0, done.stderr
    results = Run.load(saved).results
    (row,) = results["timing"].rows
    assert results["cycle"] == other
    assert row.what in done.stdout and row.verdict in done.stdout
    assert (row.verdict == "met") == (row.figures["worst_ratio"] <= 1.3) == (row.of_goal <= 1)
    assert f"| `timing` | {row.what} | {row.measured} |" in (text := written.read_text())
    assert "From an earlier run" in text and "Only `timing`: from `make bench` on 2" in text
    assert bench("--redraw", "--page", page_in(tmp_path)).returncode == 0
    assert written.read_text() == text


def test_the_page_has_real_time_first_and_shows_what_was_not_measured(tmp_path):
    virtual = Row("Lag", "1 mm", "a | b", "", True, {}, virtual=True, of_goal=0.0)
    real = Row("Delay", "8 ms", "9 ms", "1 ms", False, {}, of_goal=1.125)
    faulted = Row("Soak", "no fault", "1 fault", "", False, {})
    rows = [virtual, real, faulted]
    results = {"a": Result("today", 60, rows), "b": Result("today", 30, [], "no bus")}
    page.write(Run("a PC", results), written := page_in(tmp_path))
    lines = written.read_text().splitlines()
    assert [line for line in lines if line.startswith("|")][2:] == [
        "| `a` | Delay | 9 ms | 1 ms | 8 ms | missed |",
        "|  | Soak | 1 fault |  | no fault | missed |",
        r"|  | Lag (virtual time) | a \| b |  | 1 mm | met |",
        "| `b` |  | no bus |  |  | not measured |",
    ]
    assert "The run took 1.5 minutes. In seconds: `a` 60, `b` 30." in lines
    assert (lines[0], lines[-1]) == ("# Title", "## Method") and "old" not in lines
    assert (tmp_path / page.PLOT).exists()


@pytest.mark.parametrize(
    ("body", "limit", "reason"),
    [
        ("1 / 0", None, "ZeroDivisionError"),
        ("import os; os._exit(3)", None, "died"),
        ("import signal; signal.pause()", 0.1, "did not end"),
    ],
)
def test_a_row_that_fails_says_why_and_the_run_goes_on(body, limit, reason, tmp_path, monkeypatch):
    (tmp_path / "failing_row.py").write_text(f"def measure(effort):\n    {body}\n")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(GantryError, match=reason):
        isolation.measured("failing_row", SMOKE, limit)


def test_every_row_is_listed_and_has_its_method_on_the_page():
    assert set(ROWS) == {path.stem for path in (ROOT / "bench" / "rows").glob("[a-z]*.py")}
    method = (ROOT / "docs" / "performance.md").read_text().partition(page.END)[2]
    assert [name for name in ROWS if f"`{name}`" not in method] == []


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["speed"], "unknown row 'speed'"),
        (["--json", "."], "cannot write"),
        (["--write", "--page", "README.md"], "no page with a place"),
        (["--redraw", "--json", "README.md"], "cannot read"),
    ],
)
def test_a_mistake_is_named_before_anything_runs(arguments, reason):
    done = bench(*arguments)
    assert done.returncode == 2
    assert reason in done.stderr and "==>" not in done.stderr
