"""`make demo` as a new user meets it: in a fresh clone, with every cache empty."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from bench.row import Effort, Row
from bench.side_process import ROOT
from festo_driver.errors import GantryError

GOAL_SECONDS = 75
FIRST_LINE_OF_DEMO = "Starting the stack"
# What this environment, and the make that started us, would hand down.
INHERITED = {
    "ARGS", "MAKEFLAGS", "MAKELEVEL", "FESTO_TYPES_CACHE", "LD_LIBRARY_PATH", "PYTHONPATH",
    "_ROS_WHEELS_BOOTSTRAP_COMPLETE", "PIP_CACHE_DIR", "UV_CACHE_DIR",
}  # fmt: skip


def timed_lines(folder: Path) -> list[tuple[float, str]]:
    """What `make demo` prints in a clone below `folder`, and when."""
    clone = folder / "clone"
    if subprocess.run(["git", "clone", "--quiet", ROOT, clone]).returncode != 0:
        raise GantryError(f"git cannot clone {ROOT}")
    variables = {name: value for name, value in os.environ.items() if name not in INHERITED}
    began = time.monotonic()
    with subprocess.Popen(
        ["make", "demo", f"PYTHON={Path(sys.executable).resolve()}"],
        cwd=clone,
        env=variables | {"XDG_CACHE_HOME": str(folder / "cache")},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as make:
        lines = [(time.monotonic() - began, line) for line in make.stdout or ()]
    if make.returncode != 0:
        raise GantryError("make demo failed: " + " ".join(line.strip() for _, line in lines[-3:]))
    return [*lines, (time.monotonic() - began, "")]


def measure(_: Effort) -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        lines = timed_lines(Path(folder))
    whole = lines[-1][0]
    set_up = next(moment for moment, line in lines if line.startswith(FIRST_LINE_OF_DEMO))
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return [
        Row(
            "First `make demo`",
            f"within {GOAL_SECONDS} s",
            f"{whole:.0f} s, of which {set_up:.0f} s install and compile",
            f"the demo alone: {whole - set_up:.0f} s",
            whole <= GOAL_SECONDS,
            {"whole": whole, "set_up": set_up, "processor": usage.ru_utime + usage.ru_stime},
            of_goal=whole / GOAL_SECONDS,
        )
    ]
