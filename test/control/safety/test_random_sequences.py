"""Seeded random commands and faults, judged by the oracle. See docs/verification.md."""

import re
from pathlib import Path

import pytest
import yaml

from festo_driver.control.safety import stop, watch
from festo_sim import FAULTS
from support import ROOT
from support.oracle import BOUNDS
from support.sequences import broken_promise, draw, judge, shrunk

BATCH = 25
FOUND = Path(__file__).with_name("found_sequences.yaml")
MANUAL = (ROOT / "docs/explanation/safety.md").read_text()


@pytest.mark.parametrize("first", range(0, 8 * BATCH, BATCH))
def test_no_promise_is_broken(first):
    failures = [failure for seed in range(first, first + BATCH) if (failure := judge(seed)[0])]
    assert not failures, "\n".join(failures)


@pytest.mark.parametrize("case", yaml.safe_load(FOUND.read_text()), ids=lambda case: case["name"])
def test_what_long_runs_have_found_stays_mended(case):
    assert broken_promise(case["setup"], case["steps"]) is None


def test_the_manual_lists_each_fault_of_the_simulator_with_the_bound_that_is_asserted():
    listed = {}
    for names, delay, braking, hits in re.findall(
        r"(?m)^\| (`.*) \| (\d+) ms \| (.*) \| (.*) \|$", MANUAL
    ):
        for name in re.findall(r"`(.*?)`", names):
            listed[name] = int(delay) / 1e3, "friction" in braking, hits == "yes"
    assert listed == {name: (b.delay, b.coasts, b.hard_stop) for name, b in BOUNDS.items()}
    assert listed.keys() == FAULTS.keys()


def test_each_promise_in_the_manual_names_a_test_that_exists():
    tests = "".join(file.read_text() for file in (ROOT / "test").rglob("test_*.py"))
    names = re.findall(r"`(test_\w+)`", (ROOT / "docs/reference/promises.md").read_text())
    assert names and [name for name in names if f"def {name}(" not in tests] == []


def test_the_oracle_notices_a_stop_that_is_answered_early_and_the_sequence_shrinks(monkeypatch):
    answers = stop.StopWatch.answers
    monkeypatch.setattr(stop.StopWatch, "answers", lambda self, *_, **__: answers(self, False, ""))
    monkeypatch.setattr(watch.Axis, "stands", True)
    setup = draw(0)[0] | {"config": {}, "start": [0.5, 0.5, 0.3, 0, 0, 0]}
    needed = [("profile", [0.7] * 6, [0], 1.0), ("run", 0.3)]
    steps = [("scale", 1.0), *needed, ("order", "Reset")]
    report = shrunk(setup, steps, broken_promise(setup, steps))
    assert '"stopped" means still' in report and report.endswith(f"{needed})")
