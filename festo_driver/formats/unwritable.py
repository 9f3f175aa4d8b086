"""One message for every file that cannot be written."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from festo_driver.errors import GantryError


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise GantryError(f"{path}: cannot be written: {error.strerror}") from None
