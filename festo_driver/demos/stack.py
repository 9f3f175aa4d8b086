"""A simulated stack for one demo."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from festo_driver.cell.stack import DISCOVERY_RANGE, Stack
from festo_driver.launching.launcher import launched


@contextlib.contextmanager
def private_stack(config: Path | None = None, sim_config: Path | None = None) -> Iterator[Stack]:
    """A namespace of its own keeps a demo away from any robot that runs on this machine."""
    os.environ[DISCOVERY_RANGE] = "LOCALHOST"
    name = f"demo_{os.getpid()}"
    stack = Stack(config, True, name, f"{name}_", sim_config)
    with launched(stack) as launcher:
        launcher.wait_until_up()
        yield stack
