"""The simulator that runs beside a stack, with its errors turned into ours."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from festo_driver.cell.stack import Stack
from festo_driver.errors import GantryError

if TYPE_CHECKING:  # late, because `festo sim state` must be quick
    from festo_driver.calibration.survey import Instrument
    from festo_sim import Settings
    from festo_sim.remote import Remote


@contextlib.contextmanager
def remote(namespace: str) -> Iterator["Remote"]:
    from festo_sim.remote import Remote, RemoteError

    try:
        yield Remote(Stack(namespace=namespace).name)
    except RemoteError as error:
        raise GantryError(str(error)) from None


def settings_in(file: Path | None) -> "Settings":
    from festo_sim import SettingsError, load_settings

    try:
        return load_settings(file)
    except SettingsError as error:
        raise GantryError(str(error)) from None


@contextlib.contextmanager
def simulated(namespace: str) -> Iterator["Instrument"]:
    """Its tracker, and its loads."""
    from festo_driver.calibration.survey import Instrument

    with remote(namespace) as simulator:
        simulator.set_load()
        try:
            yield Instrument(simulator.measure, lambda f: simulator.set_load(force=f.tolist()))
        finally:
            simulator.set_load()
