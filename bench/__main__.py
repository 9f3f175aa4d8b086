"""Measure each row beside its reference, print a table and write JSON."""

import argparse
import dataclasses
import importlib
import json
import os
import platform
import sys
import tempfile
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console
from rich.table import Table
from rich.text import Text

from bench.rows import ROWS
from festo_driver import rostypes
from festo_driver.errors import GantryError

if TYPE_CHECKING:
    from bench.row import Row

PACKAGES = ("festo_gantry", "numpy", "python-can", "canopen", "ikpy", "pin", "toppra")
FORMAT_VERSION = 1


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"of {', '.join(ROWS)}; default all")
    parser.add_argument("--full", action="store_true", help="for as long as the goals say")
    parser.add_argument("--json", type=Path, default=Path("build/bench.json"), metavar="FILE")
    options = parser.parse_args()
    if unknown := [name for name in options.rows if name not in ROWS]:
        parser.error(f"unknown row {unknown[0]!r}; the rows are {', '.join(ROWS)}")
    try:
        options.json.parent.mkdir(parents=True, exist_ok=True)
        options.json.open("a").close()
    except OSError as error:
        parser.error(f"cannot write {options.json}: {error.strerror}")
    return options


def print_table(rows: list["Row"]) -> None:
    table = Table("What", "Goal", "Measured", "Reference", "Verdict", show_lines=True)
    for row in rows:
        table.add_row(*map(Text, (row.what, row.goal, row.measured, row.reference, row.verdict)))
    Console(width=None if sys.stdout.isatty() else 160).print(table)


def write_json(path: Path, rows: list["Row"], full: bool) -> None:
    content = {
        "version": FORMAT_VERSION,
        "date": datetime.now(UTC).isoformat(timespec="seconds"),
        "full": full,
        "machine": {"kernel": platform.release(), "cores": len(os.sched_getaffinity(0))},
        "versions": {"python": platform.python_version(), **{p: version(p) for p in PACKAGES}},
        "rows": [{**dataclasses.asdict(row), "verdict": row.verdict} for row in rows],
    }
    path.write_text(json.dumps(content, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


def main() -> int:
    """A missed goal is a result. Only a row that could not be measured is an error."""
    options = parse_arguments()
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    os.environ.setdefault("ROS_DOMAIN_ID", "19")
    rostypes.activate()
    from bench.row import FULL, SHORT  # NumPy reads the number of threads on its import

    rows: list[Row] = []
    failed = False
    with tempfile.TemporaryDirectory() as data_home:
        os.environ["XDG_DATA_HOME"] = data_home
        for name in options.rows or ROWS:
            print(f"==> {name}", file=sys.stderr, flush=True)
            module = importlib.import_module(f"bench.rows.{name}")
            try:
                rows += module.measure(FULL if options.full else SHORT)
            except GantryError as error:
                print(f"error: {name} was not measured: {error}", file=sys.stderr)
                failed = True
            except KeyboardInterrupt:
                failed = True
                break
            write_json(options.json, rows, options.full)
    print_table(rows)
    print(f"The figures are in {options.json}")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
