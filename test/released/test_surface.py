"""A program written against the release keeps working."""

import contextlib
import subprocess
import sys
from pathlib import Path

import pytest

from festo_driver.support.moved import MOVED
from support import ROOT, moveit_types, surface
from support.live import FESTO, PATIENCE, LiveStack, wait_for

LINES = Path(__file__).with_name("surface.txt").read_text().splitlines()


def released(kind):
    facts = {line for line in LINES if line.startswith(f"{kind} ")}
    assert facts
    return facts


def test_python_names_and_parameters():
    assert released("python") - surface.python() == set()


def test_commands_and_options():
    assert released("command") - surface.commands() == set()


def test_launch_arguments():
    assert released("launch") - surface.launch_arguments(ROOT) == set()


def test_fields_of_ros_types():
    assert released("type") - surface.fields(ROOT) == set()


def test_ros_names_and_types():
    with LiveStack(env=moveit_types.environment()) as stack, contextlib.ExitStack() as cleanup:
        for command in (["teleop"], ["vision", "serve"]):
            process = subprocess.Popen([*FESTO, *command], env=stack.env)
            cleanup.callback(process.wait, PATIENCE)
            cleanup.callback(process.terminate)
        with contextlib.suppress(AssertionError):
            wait_for(lambda: released("ros") <= surface.ros_names(stack.ros.node))
        assert released("ros") - surface.ros_names(stack.ros.node) == set()


def python(code, *options):
    return subprocess.run(
        [sys.executable, *options, *(["-c", code] if code else [])],
        capture_output=True,
        text=True,
        env=moveit_types.environment(),
    )


def test_every_module_is_where_it_was_or_in_the_table():
    gone = released("module") - surface.modules(ROOT)
    assert {line.removeprefix("module festo_driver.") for line in gone} <= MOVED.keys()


def test_each_old_path_imports_with_one_warning_that_names_the_new_one():
    done = python(f"""
import importlib, warnings
for old, (new, *_) in {MOVED!r}.items():
    home = importlib.import_module("festo_driver." + new)
    name = next(k for k, v in vars(home).items() if k == "app" or k[0] != "_" and callable(v))
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = getattr(importlib.import_module("festo_driver." + old), name)
    (warning,) = caught
    assert found is getattr(home, name), old
    assert warning.category is DeprecationWarning and new in str(warning.message), old
""")
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    "line",
    [
        "from festo_driver import stack; stack.Stack",
        "import festo_driver.storage; festo_driver.storage.data_file",
        "from festo_driver.nodes.hardware import HardwareNode",
        "from festo_driver.cli.running import launched, up",
    ],
)
def test_a_script_that_uses_an_old_path_sees_the_warning(line):
    done = python(line)
    assert done.returncode == 0
    assert done.stderr.startswith("<string>:1: DeprecationWarning: festo_driver.")


def test_an_old_path_still_runs_as_a_program():
    done = python("", "-m", "festo_driver.process", "nodes.hardware", "--namespace=a-b")
    assert "is no ROS namespace" in done.stderr


def test_our_own_code_uses_no_old_path():
    # These two need `launch`, and would start the command line.
    left_out = ("ros_launch", "__main__")
    names = [line.split()[1] for line in surface.modules(ROOT) if not line.endswith(left_out)]
    code = f"import importlib; [importlib.import_module(name) for name in {sorted(names)}]"
    done = python(code, "-W", "error:festo_driver:DeprecationWarning")
    assert done.returncode == 0, done.stderr
