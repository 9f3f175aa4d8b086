"""The command lines that skip application.py, which takes longer to load than they take to run.

`status` and `stop` do so only in their plain spellings: typer judges all others, and every mistake.
"""

import atexit
import gc
import os
from pathlib import Path

from festo_driver.support import resources

# Made by `python -m festo_driver.cli.application --help`; a test keeps the two equal.
HELP = Path(__file__).with_name("help.txt")
HELP_COLUMNS = 80  # typer wraps at this on any wider terminal too


def take(words: list[str]) -> bool:
    """Whether there was a shortcut, and the command is done."""
    match words:
        case ["--help"] if _columns() >= HELP_COLUMNS:
            print(HELP.read_text(encoding="utf-8"), end="")
        case ["--version"]:
            show_version()
        case ["status", "--json", *rest] | ["status", *rest, "--json"]:
            return _show_status(_namespace_in(rest), as_json=True)
        case ["status", *rest]:
            return _show_status(_namespace_in(rest), as_json=False)
        case ["stop", *rest] if (namespace := _namespace_in(rest)) is not None:
            from festo_driver.cli.status_and_stop import stop

            stop(namespace)
        case ["plan", *_]:
            _plan(words)
        case _:
            return False
    return True


def show_version() -> None:
    print("festo_gantry", resources.version())


def _plan(words: list[str]) -> None:
    # The matrices are tiny, so more threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Most of the time goes into imports, which leave the collector much to search and no garbage.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    from festo_driver.cli.listing import application_of
    from festo_driver.cli.tasks import programs

    application_of(programs.app)(words, prog_name="festo")


def _show_status(namespace: str | None, as_json: bool) -> bool:
    if namespace is not None:
        from festo_driver.cli.status_and_stop import show_status

        show_status(namespace, as_json)
    return namespace is not None


def _namespace_in(options: list[str]) -> str | None:
    """None if they say anything else."""
    match options:
        case []:
            return os.environ.get("FESTO_NAMESPACE", "")
        case ["--namespace", namespace]:
            return namespace
        case [option] if option.startswith("--namespace="):
            return option.partition("=")[2]
    return None


def _columns() -> int:
    import shutil

    return shutil.get_terminal_size().columns
