"""Restate pyproject.toml's entry points for the colcon build: `write_entry_points.py FOLDER`.

FOLDER gets a launcher for each console script in scripts/, and a setup.cfg with the plug-ins.
"""

import configparser
import sys
import tomllib
from pathlib import Path

LAUNCHER = """\
#!{python}
import sys

from {module} import {function}

if __name__ == "__main__":
    sys.exit({function}())
"""


def main(folder: Path) -> None:
    project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]

    (folder / "scripts").mkdir(parents=True, exist_ok=True)
    for name, target in project["scripts"].items():
        module, function = target.split(":")
        launcher = folder / "scripts" / name
        launcher.write_text(
            LAUNCHER.format(python=sys.executable, module=module, function=function)
        )
        launcher.chmod(0o755)  # --symlink-install links to this very file

    settings = configparser.ConfigParser()
    settings["options.entry_points"] = {
        group: "".join(f"\n{name} = {target}" for name, target in entries.items())
        for group, entries in project["entry-points"].items()
    }
    with (folder / "setup.cfg").open("w") as file:
        settings.write(file)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
