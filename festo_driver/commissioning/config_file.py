"""Changes keys of a user's robot.yaml, and keeps its comments."""

import copy
import datetime
import io
import shutil
from collections.abc import Mapping, MutableMapping
from pathlib import Path
from typing import Any

import pydantic
from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from festo_driver.config import RobotConfig, default_config_path, load_config
from festo_driver.errors import GantryError
from festo_driver.formats import userfiles

# New values by their keys, such as "joints.joint_x.drive.feed".
Changes = Mapping[str, object]


class ConfigFile:
    """A file that does not exist yet starts as the shipped one, and is made by the first change."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.backup: Path | None = None  # of the file as it was before the first change
        self._is_ours = not path.exists()

    @property
    def source(self) -> Path:
        return self.path if self.path.exists() else default_config_path()

    def load(self) -> RobotConfig:
        return load_config(self.source)

    def text_with(self, changes: Changes) -> str:
        """Raises GantryError if that would be no valid configuration."""
        before = userfiles.read_text(self.source, userfiles.MAX_YAML_BYTES)
        # A deep copy of the whole would leave sections that the file shares by an alias shared.
        wanted = _unshared(userfiles.parse_yaml(before, self.source))
        _apply(wanted, changes)
        try:
            RobotConfig.model_validate(wanted)
        except pydantic.ValidationError as error:
            raise GantryError(userfiles.explain(error.errors()[0])) from None
        text = _edited(before, changes)
        if text is None or userfiles.parse_yaml(text, self.path) != wanted:
            keys = ", ".join(f"{key} to {value}" for key, value in changes.items())
            raise GantryError(
                f"{self.path}: cannot be changed without changing other values too, perhaps "
                f"because joints share them by an alias; set {keys} by hand"
            )
        return text

    def save(self, changes: Changes) -> None:
        text = self.text_with(changes)
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            if not (self.backup or self._is_ours):
                now = datetime.datetime.now().strftime("%Y%m%d-%H%M%S-%f")[:-3]
                self.backup = Path(shutil.copy2(self.path, f"{self.path}.{now}.bak"))
        except OSError as error:
            raise GantryError(f"{error.filename}: cannot be written: {error.strerror}") from None
        userfiles.write_atomically(self.path, text)


def _unshared(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _unshared(inner) for key, inner in value.items()}
    return copy.copy(value)


def _apply(content: MutableMapping[str, Any], changes: Changes) -> None:
    for key, value in changes.items():
        *parents, last = key.split(".")
        section = content
        for parent in parents:
            section = section[parent]
        if isinstance(value, list) and isinstance(section.get(last), list):
            section[last][:] = value  # which keeps its style and its comment
        else:
            section[last] = value


def _edited(text: str, changes: Changes) -> str | None:
    editor, result = YAML(), io.StringIO()
    editor.preserve_quotes, editor.width = True, 1000
    try:
        document = editor.load("\n".join(line.rstrip(" \t") for line in text.split("\n")))
        _apply(document, changes)
        editor.dump(document, result)
    except YAMLError:
        return None
    return result.getvalue()
