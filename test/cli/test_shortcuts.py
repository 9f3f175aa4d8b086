"""What is answered without typer is answered as typer would."""

import os
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from festo_driver.cli import shortcuts, status_and_stop
from festo_driver.cli.application import app
from support import ROOT
from support.imports import libraries_among, modules_loaded_by
from support.live import festo


def on_terminal(columns):
    return {**os.environ, "COLUMNS": str(columns)}


@pytest.mark.parametrize("columns", [60, shortcuts.HELP_COLUMNS, 200])
def test_the_help_is_the_one_that_the_commands_define(columns):
    command = [sys.executable, "-m", "festo_driver.cli.application", "--help"]
    defined = subprocess.check_output(command, text=True, env=on_terminal(columns))
    remedy = f"run `python {' '.join(command[1:])} > {shortcuts.HELP}`"
    assert festo("--help", env=on_terminal(columns)).stdout == defined, remedy


@pytest.mark.parametrize("option", ["--help", "--version"])
def test_help_and_version_load_no_library(option):
    assert libraries_among(modules_loaded_by(option, env=on_terminal(80))) == set()


def test_a_plan_of_joint_moves_and_lines_loads_only_what_it_needs(tmp_path):
    program = ROOT / "examples/pick_and_place.yaml"
    loaded = modules_loaded_by("plan", program, "--sim", cwd=tmp_path)
    assert (tmp_path / "pick_and_place-plan.png").exists()
    assert not libraries_among(loaded) & {"scipy", "matplotlib", "rich", "xacro", "rclpy", "can"}
    assert not loaded & {"festo_driver.cli.application", "festo_driver.rostypes"}


def test_plan_is_the_same_command_alone():
    command = [sys.executable, "-m", "festo_driver.cli.application", "plan", "--help"]
    assert festo("plan", "--help").stdout == subprocess.check_output(command, text=True)


@pytest.fixture
def calls(monkeypatch):
    made = []
    monkeypatch.setenv("FESTO_NAMESPACE", "usual")
    monkeypatch.setattr(status_and_stop, "stop", made.append)
    monkeypatch.setattr(status_and_stop, "show_status", lambda *given: made.append(given))
    return made


@pytest.mark.parametrize(
    "line",
    [
        "stop",
        "stop --namespace left",
        "stop --namespace=",
        "status",
        "status --json",
        "status --json --namespace left",
        "status --namespace=left --json",
    ],
)
def test_a_shortcut_reads_its_options_as_typer_does(calls, line):
    assert shortcuts.take(line.split())
    CliRunner().invoke(app, line, catch_exceptions=False)
    by_shortcut, by_typer = calls
    assert by_shortcut == by_typer


@pytest.mark.parametrize(
    "line",
    ["", "stop --help", "stop --json", "stop now", "stop --namespace", "status --namespace --json"],
)
def test_any_other_line_is_left_to_typer(calls, line):
    assert not shortcuts.take(line.split())
    assert calls == []
