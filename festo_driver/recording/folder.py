"""The flight recorder's files, within their quota."""

import contextlib
import os
import re
import stat
from pathlib import Path

from festo_driver.errors import GantryError
from festo_driver.recording.session import file_name
from festo_driver.recording.writer import FLIGHT_RECORDER

_OUR_NAMES = re.compile(r"fault-\d{8}-\d{6}(-\d+)?\.mcap")
_DRAFT = ".flight-recorder-draft"


class Folder:
    def __init__(self, path: Path, quota: int) -> None:
        self.path, self._quota = path, quota

    def store(self, content: bytes) -> Path:
        """The oldest files make room. A file gets its name only once it is whole."""
        if len(content) > self._quota:
            raise GantryError(f"its {len(content) / 1e6:.1f} MB exceed flight_recorder.quota")
        draft = self.path / _DRAFT
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._shrink_to(self._quota - len(content))
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            return draft.rename(self._free_name())
        except OSError as error:
            with contextlib.suppress(OSError):
                draft.unlink()
            raise GantryError(f"{self.path}: {error.strerror}") from None

    def _free_name(self) -> Path:
        first = path = self.path / file_name("fault")
        number = 1
        while os.path.lexists(path):
            number += 1
            path = first.with_stem(f"{first.stem}-{number}")
        return path

    def _shrink_to(self, size: int) -> None:
        ours = [(path.stat(), path) for path in self.path.iterdir() if _is_ours(path)]
        for facts, path in sorted(ours, key=lambda each: each[0].st_mtime_ns, reverse=True):
            size -= facts.st_size
            if size < 0:
                path.unlink(missing_ok=True)


def _is_ours(path: Path) -> bool:
    """By name and by content, so that a user keeps a recording by renaming it."""
    try:
        if not (_OUR_NAMES.fullmatch(path.name) and stat.S_ISREG(path.lstat().st_mode)):
            return False
        with path.open("rb") as file:
            return FLIGHT_RECORDER.encode() in file.read(80)
    except OSError:
        return False
