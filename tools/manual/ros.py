"""The nodes' names, the launch files' arguments, and our types.

A node lists its names in its docstring, and test/docs compares that list with a running stack.
"""

import ast
import re
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from festo_driver.cell import panel_address
from festo_driver.launching.teleop import Teleop
from tools.manual.markdown import ROOT, code, items_of, paragraphs_of, prose, table

_TYPES = ROOT / "interfaces" / "festo_gantry"
_NODES = {
    "Hardware": "nodes/hardware/__init__.py",
    "Description and TF": "nodes/state/__init__.py",
    "Motion": "nodes/motion/__init__.py",
    "Servo and corrections": "nodes/servo/__init__.py",
    "Kinematics": "nodes/kinematics/__init__.py",
    "Controllers": "nodes/controllers/__init__.py",
    "Trajectory goals": "nodes/controllers/trajectory.py",
    "Stiffness": "nodes/stiffness/__init__.py",
    "Teleop": "nodes/teleop/__init__.py",
    "Vision": "vision/node.py",
}
_NAME = re.compile(r"(`.+?`) \(`(\w+)/(\w+)`\):? ?(.*)")


def _row(found: re.Match[str]) -> tuple[str, str, str]:
    listed, package, name, notes = found.groups()
    kind = f"`{package}/{name}`"
    return listed, f"[{kind}](types.md#{name.lower()})" if package == _TYPES.name else kind, notes


def _value(file: Path, name: str, known: dict[str, Any]) -> Any:
    """Of one assignment. The file cannot be imported, as the ROS wheels have no launch."""
    body = ast.parse(file.read_text("utf-8")).body
    (found,) = (line for line in body if ast.unparse(line).startswith(f"{name} = "))
    return eval(ast.unparse(found).partition(" = ")[2], known)


def _launch_files() -> Iterator[str]:
    shared = _value(ROOT / "festo_driver/launching/ros_launch.py", "ROBOT_ARGUMENTS", {})
    known = {"Teleop": Teleop, "ros_launch": SimpleNamespace(ROBOT_ARGUMENTS=shared)}
    for file in sorted((ROOT / "launch").glob("*.launch.py")):
        about, _, example = paragraphs_of(file)[0].partition(": ")
        arguments = _value(file, "ARGUMENTS", vars(panel_address) | known).items()
        yield from (f"### {file.name}", f"{about}: `{example}`")
        yield table(
            ("Argument", "Default", "Meaning"),
            (
                (f"`{name}`", value and f"`{value}`", prose(text))
                for name, (value, text) in arguments
            ),
        )


def names() -> Iterator[str]:
    for title, file in _NODES.items():
        yield f"## {title}"
        for paragraph in paragraphs_of(ROOT / "festo_driver" / file):
            found = [_NAME.fullmatch(item) for item in items_of(paragraph)]
            if any(found):
                yield table(("Name", "Type", "Notes"), map(_row, filter(None, found)))
            elif ".py" not in paragraph:  # such a paragraph is for readers of the source
                yield paragraph
    yield "## Launch files"
    yield from _launch_files()


def types() -> Iterator[str]:
    for folder, title in {"action": "Actions", "srv": "Services", "msg": "Messages"}.items():
        yield f"## {title}"
        for file in sorted((_TYPES / folder).glob(f"*.{folder}")):
            yield from (f"### {file.stem}", code(file.read_text("utf-8")))
