"""The generated pages: each with its title, and what makes its parts."""

from tools.manual import api, commands, keys, promises, ros
from tools.manual.markdown import ROOT

FOLDER = ROOT / "docs" / "reference"
PAGES = {
    "commands.md": ("Commands", commands.parts),
    "configuration.md": ("robot.yaml", keys.robot),
    "simulator.md": ("The simulator and sim.yaml", keys.simulator),
    "programs.md": ("Program files", keys.programs),
    "ros.md": ("ROS names and launch files", ros.names),
    "types.md": ("ROS types", ros.types),
    "python.md": ("Python API", api.client),
    "libraries.md": ("Python libraries", api.libraries),
    "promises.md": ("What the driver promises", promises.parts),
}
NOTICE = "<!-- Generated from the code by `python -m tools.manual`. Edit the code, not this. -->"


def text_of(name: str) -> str:
    title, parts = PAGES[name]
    return "\n\n".join(filter(None, [f"# {title}", NOTICE, *parts()])) + "\n"
