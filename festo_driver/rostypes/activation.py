"""Make the built types usable, in this process or in a child."""

import ctypes
import os
import sys
import sysconfig
from collections.abc import Iterable, Sequence
from pathlib import Path

from festo_driver.rostypes.cache import ensure_built
from festo_driver.rostypes.errors import TypesError

_active: set[tuple[Path, ...]] = set()


def activate(extra: Sequence[Path] = ()) -> None:
    """Make the types importable and usable in this process, building them first if needed."""
    if tuple(extra) in _active:
        return
    for prefix in ensure_built(extra):
        _load_libraries(prefix)
        modules = str(prefix / "python")
        if modules not in sys.path:
            sys.path.insert(0, modules)
    _active.add(tuple(extra))


def environment(extra: Sequence[Path] = ()) -> dict[str, str]:
    """A copy of this process's environment in which a child has the types without `activate`."""
    variables = dict(os.environ)
    if prefixes := ensure_built(extra):
        _prepend(variables, "PYTHONPATH", (str(prefix / "python") for prefix in prefixes))
        _prepend(variables, "LD_LIBRARY_PATH", (str(prefix / "lib") for prefix in prefixes))
        # So that `python` means the one interpreter that the types were built for.
        _prepend(variables, "PATH", [sysconfig.get_path("scripts")])
    return variables


def _load_libraries(prefix: Path) -> None:
    # ROS opens type supports by bare file name. A running process cannot extend its library
    # path, but a library that is loaded already is found by that name too.
    for library in sorted(prefix.glob("lib/*.so")):
        try:
            ctypes.CDLL(str(library))
        except OSError as error:
            raise TypesError(
                f"cannot load the ROS types ({error}): unset _ROS_WHEELS_BOOTSTRAP_COMPLETE if "
                f"another environment set it, or else delete {prefix} to have it rebuilt"
            ) from error


def _prepend(variables: dict[str, str], name: str, entries: Iterable[str]) -> None:
    present = filter(None, variables.get(name, "").split(os.pathsep))
    variables[name] = os.pathsep.join(dict.fromkeys([*entries, *present]))
