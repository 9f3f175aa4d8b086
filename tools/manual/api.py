"""The public Python names, with their signatures and docstrings. Nothing is imported."""

import ast
import functools
import re
import textwrap
from collections.abc import Iterator
from typing import Any

import griffe

from tools.manual.markdown import ROOT, code, prose, table

# None stands for the module's __all__, or else for all that it defines.
CLIENT = {
    "festo_driver.client": None,
    "festo_driver.vision.eye": ["Eye"],
    "festo_driver.vision.marker": ["Marker", "Sighting"],
    "festo_driver.vision.scans": None,
    "festo_driver.recording.reader": ["read_recording", "Recording"],
    "festo_driver.rostypes": None,
    "festo_driver.config": ["load_config"],
    "festo_driver.launching.moveit": None,
}
LIBRARIES = {
    "festo_kinematics": None,
    "festo_kinematics.planning": None,
    "festo_kinematics.keep_out": None,
    "festo_sim": ["Simulator", "VirtualBus", "load_settings", "SettingsError"],
}
_FIRST = ("Robot", "SimulatedRobot", "Gantry", "Planner", "KeepOut")
_WIDTH = 88
_Kind = griffe.ParameterKind


@functools.cache
def _package(name: str) -> Any:
    return griffe.load(name, search_paths=[ROOT], allow_inspection=False)


def _doc(thing: Any) -> str:
    return prose(thing.docstring and thing.docstring.value)


def _default(function: Any, default: Any) -> str:
    """A constant's value says more than its name."""
    constant = function.module.members.get(str(default))
    try:
        return repr(ast.literal_eval(str(constant.value)))
    except (AttributeError, ValueError, SyntaxError, griffe.AliasResolutionError):
        return re.sub(r"^(?i:field)\(default=(.*?)[,)].*", r"\1", str(default))


def _parameters(function: Any) -> Iterator[str]:
    starred = False
    for each in function.parameters:
        stars = {_Kind.var_positional: "*", _Kind.var_keyword: "**"}.get(each.kind, "")
        if each.kind is _Kind.keyword_only and not starred:
            yield "*"
        starred |= each.kind in (_Kind.var_positional, _Kind.keyword_only)
        if each.name not in ("self", "cls"):
            given = each.default is not None and not stars
            default = f" = {_default(function, each.default)}" if given else ""
            yield f"{stars}{each.name}: {each.annotation}{default}"


def _signature(name: str, function: Any) -> str:
    parameters = list(_parameters(function))
    result = "" if str(function.returns) == "None" else f" -> {function.returns}"
    if len(line := f"{name}({', '.join(parameters)}){result}") > _WIDTH:
        line = "\n".join([f"{name}(", *(f"    {each}," for each in parameters), f"){result}"])
    return code(line, "python")


def _attribute(member: Any) -> tuple[str, str, str]:
    """A field is explained by its docstring, its description, or a comment at its side."""
    remark = re.search(r'  # (.*)|description="(.*?)"', member.source)
    about = _doc(member) or (remark[1] or remark[2] if remark else "")
    kind = str(member.annotation).removesuffix(" | None")
    return f"`{member.name}`", f"`{kind}`" + " or `None`" * (kind != str(member.annotation)), about


def _class(name: str, kind: Any, public: list[str]) -> Iterator[str]:
    """What it inherits from a public class is shown there. A Robot makes those that say so."""
    base = str(kind.bases[0]) if kind.bases else ""
    shown = kind.members if base in public else kind.all_members
    members = {key: each for key, each in sorted(shown.items()) if key[0] != "_"}
    constructor = None if _doc(kind).startswith("Made by") else shown.get("__init__")
    if constructor:
        yield _signature(name, constructor)
    yield _doc(kind)
    if base in public or base.endswith(("Error", "Exception")):
        yield f"Derives from `{base}`."
    given = {f"`{each.name}`" for each in constructor.parameters} if constructor else set()
    rows = [_attribute(each) for each in members.values() if each.is_attribute and each.annotation]
    yield table(("Attribute", "Type", "Meaning"), (r for r in rows if r[2] or r[0] not in given))
    for key, member in members.items():
        if member.is_function:
            yield from (f"#### {name}.{key}", _signature(key, member), _doc(member))


def _modules(chosen: dict[str, list[str] | None]) -> Iterator[str]:
    for path, names in chosen.items():
        package, _, below = path.partition(".")
        module = _package(package)[below] if below else _package(package)
        defined = [key for key, each in module.members.items() if not each.is_alias]
        public = [str(name) for name in names or module.exports or defined if str(name)[0] != "_"]
        yield f"## {path}"
        for name in sorted(public, key=lambda name: name not in _FIRST):
            thing = module[name]
            if thing.is_class:
                yield from (f"### {name}", *_class(name, thing, public))
            elif thing.is_function:
                yield from (f"### {name}", _signature(name, thing), _doc(thing))
            elif names or module.exports:
                yield from (f"### {name}", code(textwrap.dedent(thing.source), "python"))


def client() -> Iterator[str]:
    return _modules(CLIENT)


def libraries() -> Iterator[str]:
    return _modules(LIBRARIES)
