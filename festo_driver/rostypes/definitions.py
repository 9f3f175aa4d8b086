"""The interface packages in a folder: what each needs, and when it has changed."""

import hashlib
import re
import sysconfig
from collections.abc import Iterable
from dataclasses import dataclass
from graphlib import TopologicalSorter
from pathlib import Path

from festo_driver.rostypes.installation import wheel_versions
from festo_driver.support.resources import share_dir

_FIELD_FROM_PACKAGE = re.compile(r"^[ \t]*([a-z0-9_]+)/", re.MULTILINE)


@dataclass(frozen=True)
class InterfacePackage:
    folder: Path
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
        name: sorted((set(_FIELD_FROM_PACKAGE.findall(text)) & texts.keys()) - {name})
        for name, text in texts.items()
    }
    recipe = _recipe()
    packages: dict[str, InterfacePackage] = {}
    for name in TopologicalSorter(uses).static_order():
        direct = [packages[used] for used in uses[name]]
        needs = tuple(dict.fromkeys(need for used in direct for need in (*used.needs, used)))
        inputs = "\n".join([recipe, texts[name], *(need.digest for need in needs)])
        digest = hashlib.sha256(inputs.encode()).hexdigest()[:16]
        packages[name] = InterfacePackage(folders[name], needs, digest)
    return list(packages.values())


def _read_definitions(folder: Path) -> str:
    return "".join(
        f"{path.name}\n{path.read_text(encoding='utf-8')}\n"
        for kind in ("msg", "srv", "action")
        for path in sorted(folder.glob(f"{kind}/*.{kind}"))
    )


def _recipe() -> str:
    """What a build depends on besides the definitions."""
    scripts = sorted((share_dir() / "interfaces").glob("*.cmake"))
    python_abi = sysconfig.get_config_var("SOABI")
    return "\n".join([python_abi, *wheel_versions(), *(path.read_text() for path in scripts)])
