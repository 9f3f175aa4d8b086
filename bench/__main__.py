"""Measure each row beside its reference, print a table and save the figures."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # NumPy reads it on its import

import argparse
import sys
import tempfile
import time
from pathlib import Path

from rich.console import Console
from rich.table import Table
from rich.text import Text

from bench import isolation, page
from bench.row import FULL, SHORT, SMOKE, Effort
from bench.rows import ROWS
from bench.run import Result, Run, origin, this_machine
from bench.side_process import ROOT
from festo_driver import rostypes
from festo_driver.errors import GantryError

PAGE = ROOT / "docs" / "performance.md"
OVERRUN = 3  # a short row that takes this many times its usual time has hung


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    add, length = parser.add_argument, parser.add_mutually_exclusive_group()
    add("rows", nargs="*", metavar="ROW", help=f"of {', '.join(ROWS)}; default all")
    for flag, effort, meaning in (
        ("--full", FULL, "for as long as the goals say"),
        ("--smoke", SMOKE, "only long enough to show that a row works"),
    ):
        length.add_argument(flag, dest="effort", action="store_const", const=effort, help=meaning)
    add("--json", type=Path, metavar="FILE", help="default build/bench.json, or beside the page")
    add("--write", action="store_true", help="into the page; rows not named keep their figures")
    add("--redraw", action="store_true", help="write the page from saved figures; measure nothing")
    add("--page", type=Path, default=PAGE, metavar="FILE", help="default docs/performance.md")
    parser.set_defaults(effort=SHORT)
    options = parser.parse_args()
    options.write |= options.redraw
    usual = options.page.with_suffix(".json") if options.write else Path("build/bench.json")
    options.json = options.json or usual
    if unknown := [name for name in options.rows if name not in ROWS]:
        parser.error(f"unknown row {unknown[0]!r}; the rows are {', '.join(ROWS)}")
    if options.write and not (options.page.is_file() and page.END in options.page.read_text()):
        parser.error(f"{options.page} is no page with a place for the table")
    return options


def earlier_run(options: argparse.Namespace) -> Run:
    """What this run adds to."""
    machine = this_machine()
    if not (options.redraw or (options.write and options.rows and options.json.exists())):
        return Run(machine)
    try:
        run = Run.load(options.json)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise GantryError(f"cannot read {options.json}: {error}") from None
    if not options.redraw and run.machine != machine:
        raise GantryError(f"the other rows are from {run.machine}; measure all of them here")
    return run


def measure(run: Run, names: list[str], effort: Effort, file: Path) -> None:
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.setdefault("ROS_DOMAIN_ID", "19")
    sys.path.append(str(ROOT / "test"))  # the rows in virtual time drive the tests' rigs
    rostypes.activate()
    source = origin(effort.name)
    for name in names:
        print(f"==> {name}", file=sys.stderr, flush=True)
        began, rows, error = time.monotonic(), [], ""
        limit = OVERRUN * ROWS[name] + 30 if effort is SHORT else None
        with tempfile.TemporaryDirectory() as data_home:
            os.environ["XDG_DATA_HOME"] = data_home
            try:
                rows = isolation.measured(f"bench.rows.{name}", effort, limit)
            except GantryError as reason:
                print(f"error: {name} was not measured: {reason}", file=sys.stderr)
                error = str(reason)
        run.results[name] = Result(source, time.monotonic() - began, rows, error)
        run.save(file)


def print_table(run: Run) -> None:
    table = Table(*page.HEADINGS, show_lines=True)
    for line in page.lines_of(run):
        table.add_row(*(Text(cell.replace("`", "")) for cell in line))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def main() -> int:
    """A missed goal is a result. Only a row that could not be measured is an error."""
    options = parse_arguments()
    names = [] if options.redraw else options.rows or list(ROWS)
    try:
        run = earlier_run(options)
        options.json.parent.mkdir(parents=True, exist_ok=True)
        options.json.open("a").close()
    except OSError as error:
        print(f"error: cannot write {options.json}: {error.strerror}", file=sys.stderr)
        return 2
    except GantryError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    try:
        measure(run, names, options.effort, options.json)
        failed = any(run.results[name].error for name in names)
    except KeyboardInterrupt:
        failed = True
    print_table(run)
    print(f"The figures are in {options.json}")
    if options.write and run.results:
        page.write(run, options.page)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
