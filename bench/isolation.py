"""Each row is measured in a process of its own, so that a crash or a hang costs no other row."""

import contextlib
import importlib
import multiprocessing
import signal
import sys
import traceback
from multiprocessing.connection import Connection

import psutil

from bench.row import Effort, Row
from festo_driver.errors import GantryError

_TIME_TO_TIDY_UP = 15.0


def measured(module: str, effort: Effort, time_limit: float | None) -> list[Row]:
    """Raises GantryError if the module's `measure` gives no rows."""
    context = multiprocessing.get_context("fork")
    answers, end = context.Pipe(duplex=False)
    process = context.Process(target=_measure, args=(module, effort, end))
    process.start()
    end.close()
    try:
        if not answers.poll(time_limit):
            process.terminate()
            raise GantryError(f"it did not end within {time_limit:.0f} s")
        answer: list[Row] | str = answers.recv()
    except EOFError:
        raise GantryError("its process died") from None
    finally:
        _wait_or_kill(process)
    if isinstance(answer, str):
        raise GantryError(answer)
    return answer


def _measure(module: str, effort: Effort, answers: Connection) -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that the row ends its stack
    try:
        answers.send(list(importlib.import_module(module).measure(effort)))
    except GantryError as error:
        answers.send(str(error))
    except Exception as error:
        traceback.print_exc()
        answers.send(repr(error))
    except KeyboardInterrupt:
        pass


def _wait_or_kill(process: multiprocessing.process.BaseProcess) -> None:
    """Whatever a row left running would disturb the rows after it."""
    family = []
    with contextlib.suppress(psutil.NoSuchProcess):
        family = psutil.Process(process.pid).children(recursive=True)
    process.join(_TIME_TO_TIDY_UP)
    process.kill()
    process.join()
    for each in family:
        with contextlib.suppress(psutil.NoSuchProcess):
            each.kill()
