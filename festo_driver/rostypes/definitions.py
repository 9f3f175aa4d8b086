"""The interface packages in a folder: what each needs, and when it has changed."""

import hashlib
import re
import sysconfig
from collections.abc import Iterable
from dataclasses import dataclass
from graphlib import TopologicalSorter
from pathlib import Path

from festo_driver.rostypes.installation import wheel_versions

_FIELD_FROM_PACKAGE = re.compile(r"^[ \t]*([a-z0-9_]+)/", re.MULTILINE)
# rosidl uses their types in services and actions.
_IMPLIED = ("action_msgs", "builtin_interfaces", "service_msgs", "unique_identifier_msgs")


@dataclass(frozen=True)
class InterfacePackage:
    folder: Path
    uses: tuple[str, ...]  # the packages of its fields' types
    needs: tuple["InterfacePackage", ...]  # those that are built here too, indirect ones included
    digest: str  # of everything that the built files depend on

    @property
    def name(self) -> str:
        return self.folder.name

    @property
    def build_name(self) -> str:
        return f"{self.name}-{self.digest}"


def find_packages(roots: Iterable[Path]) -> list[InterfacePackage]:
    """The packages in the sub-folders of `roots`, each after those it needs."""
    folders = {folder.name: folder for root in roots for folder in sorted(root.iterdir())}
    texts = {name: text for name, folder in folders.items() if (text := _read_definitions(folder))}
    uses = {
        name: tuple(sorted({*_FIELD_FROM_PACKAGE.findall(text), *_IMPLIED} - {name}))
        for name, text in texts.items()
    }
    built_here = {name: [used for used in uses[name] if used in texts] for name in texts}
    recipe = _recipe()
    packages: dict[str, InterfacePackage] = {}
    for name in TopologicalSorter(built_here).static_order():
        direct = [packages[used] for used in built_here[name]]
        needs = tuple(dict.fromkeys(need for used in direct for need in (*used.needs, used)))
        inputs = "\n".join([recipe, texts[name], *(need.digest for need in needs)])
        digest = hashlib.sha256(inputs.encode()).hexdigest()[:16]
        packages[name] = InterfacePackage(folders[name], uses[name], needs, digest)
    return list(packages.values())


def _read_definitions(folder: Path) -> str:
    return "".join(
        f"{path.name}\n{path.read_text(encoding='utf-8')}\n"
        for kind in ("msg", "srv", "action")
        for path in sorted(folder.glob(f"{kind}/*.{kind}"))
    )


def _recipe() -> str:
    """What a build depends on besides the definitions."""
    scripts = [Path(__file__).with_name(name) for name in ("generator.py", "compiler.py")]
    python_abi = sysconfig.get_config_var("SOABI")
    return "\n".join(
        [python_abi, *wheel_versions(), *(path.read_text("utf-8") for path in scripts)]
    )
