"""Which checks each axis has passed, so that `festo commission` resumes where it ended."""

import hashlib
from pathlib import Path
from typing import Literal

import yaml
from pydantic import Field

from festo_driver.config import Cycle, Joint
from festo_driver.errors import GantryError
from festo_driver.formats import userfiles
from festo_driver.formats.userfiles import Section

FILE_NAME = "commissioning.yaml"
WATCHDOG, GAINS = "loss of the PC", "gains"
_OF_THE_CYCLE = {WATCHDOG, GAINS}
_HEADER = "# What `festo commission` has checked. Delete this file to have it check all again.\n"


class _Record(Section):
    settings: str  # a digest of those with which it passed
    cycle: str
    passed: tuple[str, ...]


class _File(Section):
    version: Literal[1]
    joints: dict[str, _Record] = Field(default={})


class Progress:
    """A check counts only for as long as the drive and the settings that it tried are the same."""

    def __init__(self, path: Path, cycle: Cycle) -> None:
        self._path = path
        self._cycle = f"{cycle.tracking_law} {cycle.period} {cycle.guard_time}"
        try:
            self._records = dict(userfiles.load(path, _File).joints) if path.exists() else {}
        except GantryError as error:
            raise GantryError(f"{error}; delete that file to have all checked again") from None
        self.serial_numbers: dict[int, int | None] = {}  # by node id

    def _digest(self, joint: Joint) -> str:
        tried = joint.model_dump_json(include={"drive", "homing", "range", "overtravel"})
        drive = self.serial_numbers.get(joint.drive.node_id)
        return "sha256-" + hashlib.sha256(f"{drive} {tried}".encode()).hexdigest()[:16]

    def passed(self, joint: Joint) -> set[str]:
        record = self._records.get(joint.name)
        if not (record and record.settings == self._digest(joint)):
            return set()
        return set(record.passed) - (set() if record.cycle == self._cycle else _OF_THE_CYCLE)

    def record(self, joint: Joint, passed: set[str]) -> None:
        self._records[joint.name] = _Record(
            settings=self._digest(joint), cycle=self._cycle, passed=tuple(sorted(passed))
        )
        content = _File(version=1, joints=self._records).model_dump(mode="json")
        text = yaml.safe_dump(content, sort_keys=False, default_flow_style=None)
        userfiles.write_atomically(self._path, _HEADER + text)
