"""A module of the benchmarks in a process of its own, spoken to in lines."""

import subprocess
import sys
from pathlib import Path
from typing import Self

from festo_driver.errors import GantryError

ROOT = Path(__file__).parents[1]
_WITH_TYPES = sys.executable, "-m", "festo_driver.cli", "exec"


class SideProcess:
    def __init__(self, module: str, *arguments: object) -> None:
        self._module = module
        command = [*_WITH_TYPES, sys.executable, "-m", f"bench.{module}", *map(str, arguments)]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd=ROOT
        )
        self.pid = self._process.pid

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.communicate()

    def tell(self, line: str = "") -> None:
        print(line, file=self._process.stdin, flush=True)

    def line(self) -> str:
        assert self._process.stdout
        if not (line := self._process.stdout.readline()):
            raise GantryError(f"bench.{self._module} ended early")
        return line
