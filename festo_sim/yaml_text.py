"""Reads a YAML file in the forms that editors save and people type."""

import codecs
import re
from collections.abc import Hashable
from typing import Any

import yaml

_INTEGER = re.compile(r"[-+]?(0[xX][0-9a-fA-F_]+|[0-9][0-9_]*)$")
_REAL = re.compile(r"[-+]?([0-9][0-9_]*\.?[0-9_]*|\.[0-9]+)([eE][-+]?[0-9]+)?$")
_TAG = "tag:yaml.org,2002:"


class _Loader(yaml.SafeLoader):
    """YAML 1.1 reads 1e-3 as text, 010 as eight and 6510:22 in base sixty; this does not."""

    def resolve(self, kind: type, value: str, implicit: tuple[bool, bool]) -> str:
        tag: str = super().resolve(kind, value, implicit)  # type: ignore[no-untyped-call]
        if kind is not yaml.ScalarNode or not implicit[0]:
            return tag
        if _INTEGER.match(value):
            return _TAG + "int"
        if _REAL.match(value):
            return _TAG + "float"
        return _TAG + "str" if tag in (_TAG + "int", _TAG + "float", _TAG + "timestamp") else tag

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise yaml.MarkedYAMLError(
                    problem=f"{key.value} is given twice", problem_mark=key.start_mark
                )
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


def _construct_integer(_: yaml.SafeLoader, node: yaml.ScalarNode) -> int:
    digits = node.value.replace("_", "").lower()
    return int(digits, 16 if "x" in digits else 10)


_Loader.add_constructor(_TAG + "int", _construct_integer)


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    if b"\0" in content[:2]:
        return content.decode("utf-16-be" if content[0] == 0 else "utf-16-le")
    # Every key and value is ASCII, so a legacy code page can only spoil a comment.
    return content.decode("utf-8-sig", errors="replace")


def parse_yaml(content: bytes) -> object:
    """Raises ValueError with one line if the content is not YAML."""
    try:
        return yaml.load(_decode(content).replace("\xa0", " "), _Loader)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise ValueError(f"{line}{error.problem}") from None
    except (yaml.YAMLError, UnicodeError):
        raise ValueError("not a text file; save it as UTF-8") from None
