"""Prints docs/configuration.md from the schema: python tools/configuration_page.py"""

import typing
from collections.abc import Iterator

from pydantic.fields import FieldInfo

from festo_driver.config import Joint, Joints, RobotConfig
from festo_driver.formats.userfiles import Section

INTRODUCTION = """\
# Configuration

<!-- Made by tools/configuration_page.py from festo_driver/config.py. -->

`config/robot.yaml` is the one source of geometry, limits, node ids and gains; the URDF and MoveIt's
limits derive from it. Pass a copy of your own with `--config`, `FESTO_CONFIG` or the launch
argument `config`. The stack reads it when it starts.

Units are metres, radians and seconds. A value that looks like millimetres or degrees is an error,
and so is an unknown or repeated key. The file may be UTF-8, UTF-16 or Windows-1252, up to 256 KiB;
`1e-3` and `0x1D` are numbers. This is version 1 of the format.

## The data folder

Taught poses and views, the calibration, the panel's programs and the flight recordings are kept in
`~/.local/share/festo_gantry/robot`, or under `XDG_DATA_HOME` if that is set. A namespace adds a
folder below it. The simulator has `simulator` in place of `robot`, so that nothing taught or
measured there reaches the real robot. `data_dir` names another folder; the simulator's is then
`simulator` inside it.
"""
_BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


def _section_in(field: FieldInfo) -> type[Section] | None:
    for kind in (field.annotation, *typing.get_args(field.annotation)):
        if isinstance(kind, type) and issubclass(kind, Section):
            return kind
    return None


def _allowed(field: FieldInfo) -> str:
    if typing.get_origin(field.annotation) is typing.Literal:
        return ", ".join(map(str, typing.get_args(field.annotation)))
    return ", ".join(
        f"{sign} {getattr(rule, name):g}"
        for rule in field.metadata
        for name, sign in _BOUNDS.items()
        if hasattr(rule, name)
    )


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = list(field.default) if isinstance(field.default, tuple) else field.default
    words = {"True": "true", "False": "false", "None": "null", "": '""'}
    return f"`{words.get(str(value), value)}`"


def _rows(section: type[Section], prefix: str) -> Iterator[str]:
    for name, field in section.model_fields.items():
        if not (inner := _section_in(field)):
            cells = (f"`{prefix}{name}`", _default(field), _allowed(field), str(field.description))
            yield f"| {' | '.join(cells)} |"
            continue
        if field.description:
            yield f"| `{prefix}{name}` | | | {field.description} |"
        named = "NAME." if typing.get_origin(field.annotation) is dict else ""
        yield from _rows(inner, f"{prefix}{name}.{named}")


def _table(title: str, rows: Iterator[str]) -> str:
    return "\n".join(
        [f"\n## {title}\n", "| Key | Default | Allowed | Meaning |", "|---|---|---|---|", *rows, ""]
    )


def page() -> str:
    plain = (row for row in _rows(RobotConfig, "") if "." not in row.split("`")[1])
    tables = [_table("Top level", plain)]
    for name, field in RobotConfig.model_fields.items():
        if (section := _section_in(field)) is Joints:
            tables.append(
                _table(f"`joints`: each of {', '.join(Joints.model_fields)}", _rows(Joint, ""))
            )
        elif section:
            tables.append(_table(f"`{name}`", _rows(section, "")))
    return INTRODUCTION + "".join(tables)


if __name__ == "__main__":
    print(page(), end="")
