"""What one run of the benchmarks found, where and when, and its file."""

import dataclasses
import json
import os
import platform
import re
import subprocess
import sys
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Self

from bench.row import Row
from bench.side_process import ROOT

FORMAT_VERSION = 2
PACKAGES = ("numpy", "python-can", "canopen", "ikpy", "pin", "toppra")
_ASK_FOR_PRIORITY = "import os; os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))"


@dataclass(frozen=True)
class Result:
    """Of one module in `rows`."""

    origin: str  # the date, the commit and the command
    seconds: float
    rows: list[Row]
    error: str = ""  # why there are none


@dataclass(frozen=True)
class Run:
    machine: str
    results: dict[str, Result] = field(default_factory=dict)

    def save(self, path: Path) -> None:
        content = {"version": FORMAT_VERSION, **dataclasses.asdict(self)}
        text = json.dumps(content, indent=1, ensure_ascii=False, default=lambda each: each.item())
        path.write_text(text + "\n", encoding="utf-8")

    @classmethod
    def load(cls, path: Path) -> Self:
        content = json.loads(path.read_text(encoding="utf-8"))
        if content["version"] != FORMAT_VERSION:
            raise ValueError(f"its format is not version {FORMAT_VERSION}")
        results = {
            name: Result(**{**result, "rows": [Row(**row) for row in result["rows"]]})
            for name, result in content["results"].items()
        }
        return cls(content["machine"], results)


def origin(effort: str) -> str:
    def git(*arguments: str) -> str:
        return subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True, text=True).stdout

    commit = git("rev-parse", "--short", "HEAD").strip() or "unknown"
    if git("status", "--porcelain", "--", ":!docs"):
        commit += " with changes"
    command = "make bench" if effort == "short" else f"make bench ARGS=--{effort}"
    return f"`{command}` on {datetime.now(UTC):%Y-%m-%d}, at commit {commit}"


def this_machine() -> str:
    processor = Path("/proc/cpuinfo").read_text()
    model = re.search(r"model name\s*: (.*)", processor)
    priority = subprocess.run([sys.executable, "-c", _ASK_FOR_PRIORITY], capture_output=True)
    return (
        f"{'a virtual machine' if 'hypervisor' in processor else 'a PC'} with "
        f"{len(os.sched_getaffinity(0))} cores ({model[1] if model else platform.machine()}); "
        f"Linux {'.'.join(platform.release().split('.')[:2])} "
        f"{'with' if 'PREEMPT_RT' in platform.version() else 'without'} PREEMPT_RT, "
        f"real-time priority {'refused' if priority.returncode else 'granted'}; "
        f"Python {platform.python_version()}, "
        + ", ".join(f"{package} {version(package)}" for package in PACKAGES)
    )
