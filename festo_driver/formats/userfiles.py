"""The one place that reads and writes users' files, so that all of them forgive the same things."""

import codecs
import difflib
import os
import re
import tempfile
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import pydantic
import yaml
from pydantic_core import ErrorDetails

from festo_driver.errors import GantryError
from festo_driver.formats import workbooks
from festo_driver.formats.unwritable import writing

MAX_FILE_BYTES = 4 * 2**20
MAX_YAML_BYTES = 2**18
MAX_YAML_NODES = 100_000

Model = TypeVar("Model", bound=pydantic.BaseModel)


class Section(pydantic.BaseModel):
    """A mapping in a user's file: unknown keys, NaN and infinity are errors."""

    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @pydantic.model_validator(mode="before")
    @classmethod
    def _check_keys(cls, values: Any) -> Any:
        for key, value in values.items() if isinstance(values, dict) else ():
            if key not in cls.model_fields:
                close = difflib.get_close_matches(str(key).lower(), cls.model_fields, 1)
                hint = f"did you mean {close[0]}? " if close else ""
                raise ValueError(f"unknown key {key}; {hint}allowed: {', '.join(cls.model_fields)}")
            # pydantic would take `yes` for the number 1.
            if isinstance(value, bool) and cls.model_fields[key].annotation is not bool:
                raise ValueError(f"{key} cannot be true or false")
        return values


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    return decoded(read_bytes(path, limit), path)


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            raw = file.read(limit + 1)
    except OSError as error:
        raise GantryError(f"{path}: cannot be read: {error.strerror}") from None
    if len(raw) > limit:
        raise GantryError(f"{path}: larger than the limit of {limit // 1024} KiB")
    return raw


def decoded(raw: bytes, path: Path) -> str:
    """By its byte-order mark, else as UTF-8, else as Windows-1252."""
    for encoding in _encodings(raw):
        try:
            text = raw.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            # Web pages and word processors leave no-break spaces; DOS editors end with Ctrl-Z.
            return re.sub(r"\r\n?", "\n", text).replace("\xa0", " ").rstrip("\x1a")
    if workbooks.is_workbook(raw):
        raise GantryError(f"{path}: a spreadsheet or an archive, but text such as CSV is needed")
    raise GantryError(f"{path}: not a text file; save it as UTF-8")


def _encodings(raw: bytes) -> tuple[str, ...]:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return ("utf-32",)
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return ("utf-16",)
    if b"\0" in raw[:2]:
        return ("utf-16-le" if raw[0] else "utf-16-be",)
    return ("utf-8-sig", "cp1252")


class _Loader(yaml.SafeLoader):
    """Reads numbers as YAML 1.2 does (`1e-3` is one, `010` is ten) and refuses repeated keys."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"the key {key.value} appears twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)

    def construct_document(self, node: yaml.Node) -> Any:
        # Aliases can expand a small file without bound.
        pending = [node]
        for _ in range(MAX_YAML_NODES):
            if not pending:
                return super().construct_document(node)
            inner = pending.pop()
            if isinstance(inner, yaml.MappingNode):
                pending.extend(value for _, value in inner.value)
            elif isinstance(inner, yaml.SequenceNode):
                pending.extend(inner.value)
        raise ValueError(f"it holds more than {MAX_YAML_NODES} values")

    def construct_integer(self, node: yaml.ScalarNode) -> int:
        return int(node.value, 16 if "x" in node.value.lower() else 10)


_INT, _FLOAT = "tag:yaml.org,2002:int", "tag:yaml.org,2002:float"
_Loader.yaml_implicit_resolvers = {
    first: [entry for entry in entries if not entry[0].endswith(("int", "float", "timestamp"))]
    for first, entries in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
for _tag, _pattern in (
    (_INT, r"[-+]?(\d+|0[xX][0-9a-fA-F]+)$"),
    (_FLOAT, r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"),
):
    _Loader.add_implicit_resolver(_tag, re.compile(_pattern), list("-+.0123456789"))
_Loader.add_constructor(_INT, _Loader.construct_integer)


def read_yaml(path: Path) -> dict[Any, Any]:
    """Parse a YAML file whose top level is a mapping. It can run no code."""
    return parse_yaml(read_text(path, MAX_YAML_BYTES), path)


def _trimmed(text: str) -> str:
    return "\n".join(line.rstrip(" \t") for line in text.split("\n"))


def yaml_lines(text: str) -> dict[tuple[str | int, ...], int]:
    """For text that `parse_yaml` took: each value's line, by the keys and indices on its way."""
    lines: dict[tuple[str | int, ...], int] = {}
    pending: list[tuple[tuple[str | int, ...], Any]] = [((), yaml.compose(_trimmed(text), _Loader))]
    while pending:
        keys, node = pending.pop()
        lines.setdefault(keys, node.start_mark.line + 1)
        if isinstance(node, yaml.SequenceNode):
            pending += [((*keys, index), item) for index, item in enumerate(node.value)]
        elif isinstance(node, yaml.MappingNode):
            lines.update({(*keys, key.value): key.start_mark.line + 1 for key, _ in node.value})
            pending += [((*keys, key.value), value) for key, value in node.value]
    return lines


def parse_yaml(text: str, path: Path | str) -> dict[Any, Any]:
    """As `read_yaml`, for text that errors call `path`."""
    try:
        content = yaml.load(_trimmed(text), _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        tabs = "; indent with spaces, not tabs" if "'\\t'" in str(error.problem) else ""
        raise GantryError(f"{path}{line}: {error.problem}{tabs}") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise GantryError(f"{path}: not usable YAML: {str(error).splitlines()[0]}") from None
    if not isinstance(content, dict):
        raise GantryError(f"{path}: expected lines of the form `key: value`")
    return content


def load(path: Path, model: type[Model], version: int = 1) -> Model:
    """Read a versioned YAML file into a model. An error names file, key and what is allowed."""
    content = read_yaml(path)
    found = content.get("version")
    if isinstance(found, int) and found > version:
        raise GantryError(
            f"{path}: version {found} is newer than this festo_gantry reads ({version}); upgrade it"
        )
    try:
        return model.model_validate(content)
    except pydantic.ValidationError as error:
        problems = error.errors()
        more = f" (and {len(problems) - 1} more)" if len(problems) > 1 else ""
        raise GantryError(f"{path}: {explain(problems[0])}{more}") from None


def explain(problem: ErrorDetails) -> str:
    key = ".".join(str(part) for part in problem["loc"])
    if problem["type"] == "missing":
        return f"{key} is missing"
    if problem["type"] == "value_error":
        text = str(problem["ctx"]["error"])
    elif problem["type"] == "model_type":
        text = f"expected keys and values, not {problem['input']!r:.60}"
    else:
        text = f"{problem['msg'].removeprefix('Input ')}, not {problem['input']!r:.60}"
    return f"{key}: {text}" if key else text


def write_atomically(path: Path, text: str | Iterable[str]) -> None:
    """Replace a file in one step, so that a crash or a full disk leaves the old one whole."""
    path = path.resolve()
    with writing(path), tempfile.TemporaryDirectory(dir=path.parent, prefix=".festo-") as folder:
        draft = Path(folder, path.name)
        with draft.open("w", encoding="utf-8") as file:
            file.writelines([text] if isinstance(text, str) else text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)


def changed(section: Model, **changes: object) -> Model:
    """A copy with some keys replaced, checked as a file would be."""
    try:
        return section.model_validate({**section.model_dump(), **changes})
    except pydantic.ValidationError as error:
        raise GantryError(explain(error.errors()[0])) from None


def require_new(path: Path) -> None:
    if path.exists():
        raise GantryError(f"{path} exists already; name a new file")
    if not path.resolve().parent.is_dir():
        raise GantryError(f"{path}: there is no such folder")
