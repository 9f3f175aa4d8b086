"""Finds, layers and checks the simulator's settings."""

import copy
import difflib
import zipfile
import zlib
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from festo_sim.settings import JointSettings, Settings
from festo_sim.yaml_text import parse_yaml

Layer = Mapping[str, Any]
_MOST_UNPACKED = 2**18

# Tests load the same file hundreds of times, and parsing it costs more than a short simulation.
_parse_cached = lru_cache(maxsize=8)(parse_yaml)


class SettingsError(ValueError):
    """One line that names the file, the key and what is allowed."""


def load_settings(path: str | Path | None = None, overrides: Layer | None = None) -> Settings:
    """Lays the file at `path`, then `overrides`, over the installed config/sim.yaml.

    Within a layer a joint's own key beats the one under `drives`. A later layer beats both.
    """
    files = [default_path()] if path is None else [default_path(), Path(path)]
    layers = [(str(file), _read(file)) for file in files]
    if overrides:
        layers.append(("overrides", overrides))
    merged: dict[str, Any] = {}
    for source, layer in layers:
        try:
            merged = _lay_over(merged, layer)
            settings = Settings.model_validate(merged)
        except ValidationError as error:
            raise SettingsError(f"{source}: {_describe(error, layer)}") from None
        except ValueError as error:
            raise SettingsError(f"{source}: {error}") from None
    return settings


def default_path() -> Path:
    for folder in Path(__file__).resolve().parents:
        for candidate in (folder, folder / "share" / "festo_gantry"):
            if (file := candidate / "config" / "sim.yaml").is_file():
                return file
    raise SettingsError("config/sim.yaml is not installed; reinstall festo_gantry")


def _text_in(file: Path) -> bytes:
    """Of a settings file, or of the one in an archive from `festo doctor --bundle`."""
    if not zipfile.is_zipfile(file):
        if file.suffix.lower() == ".zip" and file.is_file():
            raise ValueError("not a whole zip archive; copy it again")
        return file.read_bytes()
    try:
        with zipfile.ZipFile(file) as archive, archive.open("sim.yaml") as inner:
            text = inner.read(_MOST_UNPACKED + 1)
    except KeyError:
        raise ValueError("it has no sim.yaml, as one from `festo doctor --bundle` has") from None
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise ValueError(f"cannot be unpacked: {error}") from None
    if len(text) > _MOST_UNPACKED:
        raise ValueError(f"its sim.yaml is larger than {_MOST_UNPACKED // 1024} KiB")
    return text


def _read(file: Path) -> Layer:
    try:
        content = copy.deepcopy(_parse_cached(_text_in(file)))
    except OSError as error:
        raise SettingsError(f"{file}: {error.strerror}") from None
    except ValueError as error:
        raise SettingsError(f"{file}: {error}") from None
    if not isinstance(content, dict) or "version" not in content:
        raise SettingsError(f"{file}: expected keys and values, starting with 'version: 1'")
    return content


def _section(parent: Layer, key: str, prefix: str = "") -> Layer:
    section = parent.get(key)
    if section is not None and not isinstance(section, Mapping):
        raise ValueError(f"{prefix}{key}: expected keys and values, not {section!r}")
    return section or {}


def _merged(below: Layer, layer: Layer) -> dict[str, Any]:
    merged = dict(below)
    for key, value in layer.items():
        both = isinstance(value, Mapping) and isinstance(below.get(key), Mapping)
        merged[key] = _merged(below[key], value) if both else value
    return merged


def _lay_over(below: Layer, layer: Layer) -> dict[str, Any]:
    shared, named = _section(layer, "drives"), _section(layer, "joints")
    joints = below.get("joints") or {name: {} for name in named}
    for name in named:
        if name not in joints:
            raise ValueError(f"joints.{name}: unknown joint; use one of {', '.join(joints)}")
    merged = _merged(below, layer)
    merged.pop("drives", None)
    merged["joints"] = {
        name: {**keys, **shared, **_section(named, name, "joints.")}
        for name, keys in joints.items()
    }
    return merged


def _describe(error: ValidationError, layer: Layer) -> str:
    # A misspelt key also leaves the right one missing; the misspelling is the better clue.
    problem = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    place = [str(part) for part in problem["loc"]]
    in_joint = len(place) > 2 and place[0] == "joints"
    if in_joint and place[2] in _section(layer, "drives"):
        own_keys = _section(_section(layer, "joints"), place[1])
        place = place if place[2] in own_keys else ["drives", *place[2:]]
    text = problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "extra_forbidden":
        known = [*JointSettings.model_fields] if in_joint else [*Settings.model_fields, "drives"]
        if len(place) == 2 and (section := Settings.model_fields.get(place[0])):
            known = [*getattr(section.annotation, "model_fields", ())]
        close = difflib.get_close_matches(place[-1], known, n=1)
        hint = f"did you mean {close[0]}?" if close else "see docs/reference/simulator.md"
        text = f"unknown key; {hint}"
    elif not isinstance(problem["input"], Mapping):
        text += f" (got {problem['input']!r})"
    return f"{'.'.join(place)}: {text}" if place else text
