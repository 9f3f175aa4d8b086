"""The keys of robot.yaml, sim.yaml and programs, from their schemas."""

import json
import types
import typing
from collections.abc import Container, Iterable, Iterator, Sequence
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

import festo_sim
from festo_driver.config import Joint, Joints, RobotConfig
from festo_driver.programs import syntax
from festo_sim.settings import JointSettings
from tools.manual.markdown import prose, spans, table

Model = type[BaseModel]
Row = tuple[str, str, str, str]
_BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


def _section_in(field: FieldInfo) -> Model | None:
    for kind in (field.annotation, *typing.get_args(field.annotation)):
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            return kind
    return None


def _allowed(field: FieldInfo) -> str:
    kind = field.annotation
    if typing.get_origin(kind) in (typing.Union, types.UnionType):
        kind = typing.get_args(kind)[0]
    if typing.get_origin(kind) is typing.Literal:
        return spans(typing.get_args(kind))
    return ", ".join(
        f"{sign} {getattr(rule, name):,.10g}"
        for rule in field.metadata or FieldInfo.from_annotation(kind).metadata
        for name, sign in _BOUNDS.items()
        if hasattr(rule, name)
    )


def _as_yaml(value: Any) -> str:
    return f"`{value if value and isinstance(value, str) else json.dumps(value)}`"


def _shipped(values: Sequence[Any]) -> str:
    """Several are those of the joints, which are named where they differ."""
    joints: dict[str, list[str]] = {}
    for name, value in zip(Joints.model_fields, values, strict=False):
        joints.setdefault(_as_yaml(value), []).append(name.removeprefix("joint_"))
    if len(joints) == 1:
        return next(iter(joints))
    return "; ".join(f"{', '.join(names)}: {value}" for value, names in joints.items())


def _row(key: str, field: FieldInfo, values: Sequence[Any] = ()) -> Row:
    assert field.description, f"{key} needs a description"
    default = (
        "required" if field.is_required() and not values else _shipped(values or [field.default])
    )
    return f"`{key}`", default, _allowed(field), prose(field.description)


def _rows(section: Model, prefix: str = "", shipped: Sequence[Any] = ()) -> Iterator[Row]:
    """`shipped` are instances, whose values stand in place of the defaults."""
    for name, field in section.model_fields.items():
        values = [getattr(each, name) for each in shipped]
        if not (inner := _section_in(field)):
            yield _row(prefix + name, field, values)
            continue
        if about := f"{field.description or ''} {prose(inner.__doc__)}".strip():
            yield f"`{prefix}{name}`", "", "", about
        named = "NAME." if typing.get_origin(field.annotation) is dict else ""
        yield from _rows(inner, f"{prefix}{name}.{named}", values)


def _table(rows: Iterable[Row]) -> str:
    return table(("Key", "Default", "Allowed", "Meaning"), rows)


def _file(model: Model, shipped: Sequence[Any] = ()) -> Iterator[str]:
    """All but `joints`."""
    sections = {name: _section_in(field) for name, field in model.model_fields.items()}
    yield prose(model.__doc__)
    yield _table(
        _row(name, field, [getattr(each, name) for each in shipped])
        for name, field in model.model_fields.items()
        if not sections[name]
    )
    for name, section in sections.items():
        if section and name != "joints":
            field = model.model_fields[name]
            named = "NAME." if typing.get_origin(field.annotation) is dict else ""
            yield from (f"## `{name}`", prose(field.description), prose(section.__doc__))
            yield _table(_rows(section, named, [getattr(each, name) for each in shipped]))


def robot() -> Iterator[str]:
    yield from _file(RobotConfig)
    yield from ("## `joints`", f"Each of {spans(Joints.model_fields)}:", _table(_rows(Joint)))


def simulator() -> Iterator[str]:
    shipped = festo_sim.load_settings()
    yield prose(festo_sim.__doc__)
    yield from ("## Faults", table(("Name", "Effect"), _faults()), "## sim.yaml")
    yield from _file(festo_sim.Settings, [shipped])
    yield from ("## `drives` and `joints`", prose(JointSettings.__doc__))
    yield _table(_rows(JointSettings, shipped=list(shipped.joints.values())))


def _faults() -> Iterator[tuple[str, str]]:
    return ((f"`{name}`", effect) for name, effect in festo_sim.FAULTS.items())


def programs() -> Iterator[str]:
    settings, step = syntax.Settings.model_fields, syntax.Step.model_fields

    def keys(model: Model, without: Container[str] = ()) -> str:
        fields = model.model_fields.items()
        return _table(_row(name, field) for name, field in fields if name not in without)

    yield from (prose(syntax.ProgramFile.__doc__), keys(syntax.ProgramFile, settings))
    yield from ("## Targets", prose(syntax.Place.__doc__))
    yield from ("## Steps", prose(syntax.Step.__doc__))
    yield table(
        ("Step", "Does", "Also takes"),
        (
            (f"`{kind}`", str(step[kind].description), spans(sorted(more)))
            for kind, more in syntax.KINDS.items()
        ),
    )
    yield from ("## A step's own keys", keys(syntax.Step, {*settings, *syntax.KINDS}))
    yield from ("## Settings", prose(syntax.Settings.__doc__), keys(syntax.Settings))
    yield from ("## Pallets", prose(syntax.Pallet.__doc__), keys(syntax.Pallet))
