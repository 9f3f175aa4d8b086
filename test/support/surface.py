"""The public surface as sets of one-line facts. docs/interface.md says what is public.

A release may add facts, and never loses one. `released/surface.txt` has those of the release.
"""

import ast
import importlib
import inspect
import pkgutil
import re
from collections import Counter

import typer

PACKAGES = ("festo_driver", "festo_kinematics", "festo_sim")
# None stands for all that the module exports or defines.
PYTHON = {
    "festo_driver.client": None,
    "festo_driver.config": ["load_config"],
    "festo_driver.errors": None,
    "festo_driver.launching.moveit": None,
    "festo_driver.recording.reader": None,
    "festo_driver.rostypes": None,
    "festo_driver.vision.eye": None,
    "festo_driver.vision.marker": ["Marker", "NotSeen", "Sighting"],
    "festo_kinematics": None,
    "festo_kinematics.keep_out": None,
    "festo_kinematics.planning": None,
    "festo_sim": None,
    "festo_sim.plugin": ["SimBus"],
}


def modules(root):
    files = (path for package in PACKAGES for path in (root / package).rglob("*.py"))
    paths = (".".join(path.relative_to(root).with_suffix("").parts) for path in files)
    return {f"module {path.removesuffix('.__init__')}" for path in paths}


def _is_ours(thing):
    return getattr(thing, "__module__", "").startswith(PACKAGES)


def _parameters(name, function):
    parameters = list(inspect.signature(function).parameters.values())
    for index, each in enumerate(parameters):
        place = index if each.kind < each.KEYWORD_ONLY else "keyword"
        default = "required" if each.default is each.empty else "optional"
        if isinstance(each.default, bool | int | float | str | None):
            default = repr(each.default)
        yield f"{name}({each.name}: {place}, {default})"
    required = [p for p in parameters if p.default is p.empty and "*" not in str(p)[0]]
    yield f"{name} needs {len(required)}"


def _described(name, thing):
    yield name
    if inspect.isfunction(thing) or inspect.ismethod(thing):
        yield from _parameters(name, thing)
    elif inspect.isclass(thing):
        ours = [base for base in thing.__mro__ if _is_ours(base)]
        members = {key for base in ours for key in (*vars(base), *inspect.get_annotations(base))}
        for key in members - {"model_config"}:
            if key == "__init__" or not key.startswith("_"):
                yield from _described(f"{name}.{key}", getattr(thing, key, None))
        if issubclass(thing, Exception):
            yield from (f"{name} is a {base.__name__}" for base in thing.__mro__[1:-3])


def python():
    facts = set()
    for path, names in PYTHON.items():
        module = importlib.import_module(path)
        defined = [k for k, v in vars(module).items() if getattr(v, "__module__", "") == path]
        for name in names or getattr(module, "__all__", defined):
            if not name.startswith("_"):
                facts.update(_described(f"python {path}.{name}", getattr(module, name)))
    return facts


def commands():
    def facts(words, command):
        yield words
        positions = Counter()
        for each in command.params:
            names = [*each.opts, *each.secondary_opts]
            if each.param_type_name == "argument":
                positions["argument"] += 1
                names = [f"argument {positions['argument']}"]
            how = "required" if each.required else f"default {each.default}"
            yield from (f"{words} {n}: {each.nargs} values, {how}, ${each.envvar}" for n in names)
        for name, below in getattr(command, "commands", {}).items():
            yield from facts(f"{words} {name}", below)

    app = pkgutil.resolve_name("festo_driver.cli.main:app")
    return set(facts("command festo", typer.main.get_command(app)))


def launch_arguments(root):
    """Read from the source, since the ROS wheels have no `launch` to import the files with."""

    def entries(file, name):
        tree = ast.parse(file.read_text())
        (table,) = (n.value for n in tree.body if ast.unparse(n).startswith(f"{name} = "))
        for key, value in zip(table.keys, table.values, strict=True):
            if key is None:
                yield from entries(root / "festo_driver/launching/ros_launch.py", value.attr)
            else:
                yield f"{key.value}:={ast.unparse(getattr(value, 'elts', [value])[0])}"

    files = (root / "launch").glob("*.launch.py")
    return {f"launch {file.name} {entry}" for file in files for entry in entries(file, "ARGUMENTS")}


def fields(root):
    """A new field changes a type's hash, so each definition is one fact. Constants are not."""
    facts = set()
    for file in (root / "interfaces" / "festo_gantry").glob("*/*"):
        lines = [" ".join(line.split("#")[0].split()) for line in file.read_text().splitlines()]
        constants = [line for line in lines if re.match(r"\S+ [A-Z_]+ ?=", line)]
        layout = ", ".join(line for line in lines if line and line not in constants)
        facts.update(f"type {file.name}: {each}" for each in (layout, *constants))
    return facts


def ros_names(node):
    """All that the graph shows now, but what every node has."""
    graph = [*node.get_topic_names_and_types(), *node.get_service_names_and_types()]
    return {
        f"ros {name} {kind}"
        for name, kinds in graph
        for kind in kinds
        if not kind.startswith(("rcl_interfaces", "type_description", "action_msgs"))
        and not kind.endswith(("_GetResult", "_FeedbackMessage"))
    }
