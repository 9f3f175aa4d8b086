"""Does what a page says, block by block, in the working directory."""

import contextlib
import io
import os
import runpy
import signal
import subprocess
import sysconfig
from pathlib import Path
from unittest import mock

from typer.testing import CliRunner

from festo_driver import client
from festo_driver.cell.process import STOP_SIGNALS
from festo_driver.cli.main import app
from festo_driver.formats import userfiles
from festo_driver.programs.csv_path import parse_path
from festo_driver.programs.source import Source
from festo_sim import load_settings
from support.live import FESTO, PATIENCE, LiveStack, for_large_messages, wait_for
from support.manual import words_of
from support.rig import SHIPPED


def _run_tests(path):
    tests = [test for name, test in runpy.run_path(path).items() if name.startswith("test_")]
    assert tests
    for test in tests:
        test()


SAMPLE_READERS = {
    "program": Source.of_file,
    "path": lambda path: parse_path(userfiles.read_text(path), path.name),
    "script": lambda path: compile(path.read_text(), path.name, "exec"),
    "sim.yaml": load_settings,
    "tests": _run_tests,
}
# No other is started, so that a line whose comment was forgotten installs or changes nothing.
PROGRAMS = ("festo", "export", "echo", "xacro")
# The pages are about commands and results, not about the machine keeping time. While it stands
# still an axis runs on, and so strays in proportion to its speed.
_PATIENT = {
    "cycle": {"guard_time": 3.0, "feedback_timeout": 2.0, "stream_timeout": 1.0},
    "joints": {
        joint.name: {"planning": {"velocity": 0.5 * joint.planning.velocity}}
        for joint in SHIPPED.axes
    },
}


class Simulation:
    """One stack at a time, kept for as long as pages ask for the same simulator."""

    def __init__(self):
        self._running, self._settings, self._stack = contextlib.ExitStack(), None, None

    def stack_with(self, settings):
        if settings != self._settings:
            self.close()
            self._stack = self._running.enter_context(LiveStack(_PATIENT, settings))
            self._settings = settings
        return self._stack

    def close(self):
        self._settings = None
        self._running.close()


class Reader:
    """`before` has what a person would do ahead of the commands or blocks that contain a text."""

    def __init__(self, simulation, before):
        self._simulation, self._before = simulation, before
        self._names, self._printed = {}, ""
        self.stack, self.cleanup = None, contextlib.ExitStack()

    def follow(self, block):
        if block.kind:
            path = Path(block.file_name or f"sample.{block.language}")
            path.write_text(block.text)
            SAMPLE_READERS[block.kind](path)
        elif block.language == "text":
            assert self._printed == block.text, f"the block before this prints {self._printed!r}"
        elif block.language == "python":
            self._printed = self._python(block)
        else:
            assert block.language == "sh", "say what kind of sample this is, or why it is not run"
            lines = [line for line in block.lines if not block.is_excused(line)]
            self._printed = "".join(map(self._shell, lines))

    def _python(self, block):
        if "Robot(" in block.text:
            self._need_stack()
        self._prepare(block.text)
        with contextlib.redirect_stdout(io.StringIO()) as output:
            exec(compile(block.text, block.place, "exec"), self._names)
        return output.getvalue()

    def _shell(self, line):
        program, *arguments = words_of(line)
        assert program in PROGRAMS, f"say why `{line}` is not run; manual.py has the syntax"
        if program == "festo" and arguments[0] == "up":
            self._up(arguments[1:])
            return ""
        if program == "festo":
            self._need_stack()  # without one, a command would look for real drives
        self._prepare(line)
        if program == "export":
            self._export(**dict(each.split("=", 1) for each in arguments))
            return ""
        if arguments[:2] == ["sim", "camera"]:
            self._beside(arguments)
            return ""
        return _festo(arguments) if program == "festo" and arguments[0] != "exec" else _bash(line)

    def _beside(self, arguments):
        """In a terminal of its own, until the page ends."""
        process = subprocess.Popen([*FESTO, *arguments], env=for_large_messages())
        self.cleanup.enter_context(process)
        self.cleanup.callback(process.terminate)

    def _prepare(self, text):
        for part, prepare in self._before.items():
            if part in text:
                prepare(self)

    def _export(self, **variables):
        self.cleanup.enter_context(mock.patch.dict(os.environ, variables))

    def _up(self, options):
        assert self.stack is None, "a stack is up already"
        match options:
            case ["--sim"]:
                self._connect({})
            case ["--sim", "--sim-config", file]:
                self._connect(userfiles.read_yaml(Path(file)))
            case _:
                raise AssertionError(f"no stack can be started here with {options}")

    def _need_stack(self):
        if self.stack is None:
            self._connect({})
        robot = self.stack.robot
        wait_for(lambda: robot.status().active_source != "stream", "the last stream to end")

    def _connect(self, settings):
        self.stack = self._simulation.stack_with(settings)
        robot = self.stack.robot
        self.stack.sim.clear()
        robot.ready()
        self._export(FESTO_CONFIG=str(self.stack.config_path), FESTO_NAMESPACE="")
        # A connection for each command would spend most of the time in discovery.
        shared = mock.create_autospec(client.Robot, return_value=contextlib.nullcontext(robot))
        self.cleanup.enter_context(mock.patch.object(client, "Robot", shared))


def _festo(arguments):
    handlers = {number: signal.getsignal(number) for number in STOP_SIGNALS}
    try:
        result = CliRunner().invoke(app, arguments, prog_name="festo", catch_exceptions=False)
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    assert result.exit_code == 0, f"festo {' '.join(arguments)}\n{result.output}"
    return result.stdout


def _bash(line):
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    done = subprocess.run(
        ["bash", "-ec", line],
        env={**for_large_messages(), "PATH": path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert done.returncode == 0, f"{line}\n{done.stderr}"
    return done.stdout
