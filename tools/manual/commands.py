"""Every command of `festo`, with its help and its options."""

import enum
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import typer

from festo_driver.cli.application import app
from tools.manual.markdown import code, prose, spans, table

_HEADER = ("Argument or option", "Default", "Variable", "Meaning")
_COMMON = ("--namespace", "--config")


def _shown(parameters: list[Any]) -> list[Any]:
    return [each for each in parameters if not getattr(each, "hidden", False)]


def _is_argument(parameter: Any) -> bool:
    return parameter.param_type_name == "argument"


def _written(parameter: Any) -> str:
    if _is_argument(parameter):
        return parameter.metavar or parameter.name.upper() + "..." * (parameter.nargs == -1)
    names = ", ".join([*parameter.opts, *parameter.secondary_opts])
    return names if parameter.is_flag else f"{names} {parameter.metavar or parameter.name.upper()}"


def _default(parameter: Any) -> str:
    value = parameter.default
    if parameter.required:
        return "required"
    if value is None or value is False or value == "" or value == math.inf:
        return ""
    if value is True:
        return f"`{parameter.opts[0]}`"
    if parameter.metavar == "ANGLE" and isinstance(value, float):
        return f"`{math.degrees(value):g}deg`"
    return f"`{' '.join(map(str, value)) if isinstance(value, tuple) else value}`"


def _row(parameter: Any) -> tuple[str, ...]:
    kind = parameter.type_descriptor.annotation
    choices = spans(each.value for each in kind) if isinstance(kind, enum.EnumType) else ""
    meaning = f"{prose(parameter.help)} {choices and f'One of {choices}.'}".strip()
    variable = f"`{parameter.envvar}`" if parameter.envvar else ""
    return f"`{_written(parameter)}`", _default(parameter), variable, meaning


def _usage(words: str, parameters: list[Any]) -> str:
    def needed(parameter: Any) -> str:
        return _written(parameter) if parameter.required else f"[{_written(parameter)}]"

    named = [p for p in parameters if _is_argument(p) or p.required or p.opts[0] in _COMMON]
    return " ".join([words, *map(needed, named), *["[OPTIONS]"] * (len(named) < len(parameters))])


def _below(words: str, command: Any) -> Iterator[tuple[str, Any]]:
    for name, each in getattr(command, "commands", {}).items():
        if not each.hidden:
            yield f"{words} {name}", each
            yield from _below(f"{words} {name}", each)


def parts() -> Iterator[str]:
    festo = typer.main.get_command(app)
    commands = dict(_below("festo", festo))
    uses = Counter(_row(p) for c in commands.values() for p in c.params if p.opts[0] in _COMMON)
    common = [row for row, _ in uses.most_common(len(_COMMON))]
    yield table(
        ("Command", "Does"),
        (
            (f"[`festo {name}`](#festo-{name})", prose(command.help).split("\n\n")[0])
            for name, command in festo.commands.items()
        ),
    )
    yield "## Common options"
    yield table(_HEADER, [*map(_row, festo.params), *common])
    for words, command in commands.items():
        parameters = _shown(command.params)
        yield f"{'#' * len(words.split())} {words}"
        if parameters or not hasattr(command, "commands"):
            yield code(_usage(words, parameters))
        yield prose(command.help)
        rows = [row for row in map(_row, parameters) if row[-1] or row[0].startswith("`-")]
        yield table(_HEADER, (row for row in rows if row not in common))
