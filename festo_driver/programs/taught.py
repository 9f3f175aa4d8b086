"""The file of taught poses, tools and work frames in a robot's data folder."""

import contextlib
import difflib
import fcntl
import re
from collections.abc import Iterable, Iterator
from typing import Any, Literal

import yaml
from pydantic import Field

from festo_driver.cell.storage import data_file
from festo_driver.config import Pose, RobotConfig
from festo_driver.errors import Refused
from festo_driver.formats import userfiles
from festo_driver.formats.unwritable import writing
from festo_driver.formats.userfiles import Section

FILE_NAME = "taught.yaml"
BUILT_IN = {
    "pose": (),
    "tool": ("tool0", "flange", "camera"),
    "frame": ("base", "base_link", "tool"),
}
_NAME = re.compile(r"[^\W\d]([\w .-]{0,62}[\w.-])?")


class JointValues(Section):
    """A pose is kept as these, so that it stays the same place through a new calibration."""

    joints: tuple[float, float, float, float, float, float]


class TaughtFile(Section):
    version: Literal[1]
    poses: dict[str, JointValues] = Field(default={})
    tools: dict[str, Pose] = Field(default={})
    frames: dict[str, Pose] = Field(default={})


def unknown(kind: str, name: str, known: Iterable[str]) -> Refused:
    names = sorted(known)
    if close := difflib.get_close_matches(name[:64], names, 1):
        hint = f"did you mean {close[0]!r}?"
    else:
        hint = f"there are {', '.join(names[:8])}{', …' * (len(names) > 8)}"
    return Refused(f"no {kind} is named {name[:64]!r}; {hint if names else 'there are none yet'}")


def load_taught(config: RobotConfig) -> TaughtFile:
    path = data_file(config, FILE_NAME)
    return userfiles.load(path, TaughtFile) if path.exists() else TaughtFile(version=1)


def check_kind(kind: str) -> None:
    if kind not in BUILT_IN:
        raise Refused(f"unknown kind {kind[:40]!r}; use pose, tool or frame")


def remember(
    config: RobotConfig, kind: str, name: str, value: JointValues | Pose, replace: bool
) -> None:
    if not _NAME.fullmatch(name):
        raise Refused(
            f"{name[:80]!r} cannot be a name; begin with a letter, and use up to 64 letters, "
            "digits, spaces and _ . -"
        )
    with _changing(config, kind) as entries:
        if name in BUILT_IN[kind]:
            raise Refused(f"the {kind} {name!r} is built in; choose another name")
        if name in entries and not replace:
            raise Refused(f"the {kind} {name!r} exists; choose another name, or ask to replace it")
        entries[name] = value.model_dump(mode="json")


def forget(config: RobotConfig, kind: str, name: str) -> None:
    with _changing(config, kind) as entries:
        if entries.pop(name, None) is None:
            raise unknown(f"taught {kind}", name, entries)


@contextlib.contextmanager
def _changing(config: RobotConfig, kind: str) -> Iterator[dict[str, Any]]:
    """Read, change and write under a lock, so that no writer undoes another's change."""
    check_kind(kind)
    path = data_file(config, FILE_NAME, create_folder=True)
    with writing(path):
        lock = path.with_name(f".{FILE_NAME}.lock").open("a")
    with lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        content = load_taught(config).model_dump(mode="json")
        yield content[f"{kind}s"]
        text = yaml.safe_dump(
            content, sort_keys=False, default_flow_style=None, allow_unicode=True, width=200
        )
        if len(text.encode()) > userfiles.MAX_YAML_BYTES:
            raise Refused(f"{path} is full; forget some names first")
        userfiles.write_atomically(path, text)
