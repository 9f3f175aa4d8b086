"""Where the files that ship with the package are."""

from functools import cache
from pathlib import Path


@cache
def share_dir() -> Path:
    """The folder that holds config/, urdf/, launch/ and interfaces/.

    That is the root of a checkout, or `<prefix>/share/festo_gantry` after pip or colcon.
    """
    package = Path(__file__).resolve().parents[1]
    candidates = [package.parent, *(above / "share" / "festo_gantry" for above in package.parents)]
    for folder in candidates:
        if (folder / "interfaces" / "festo_gantry").is_dir():
            return folder
    raise FileNotFoundError(f"no share/festo_gantry folder above {package}; reinstall festo_gantry")


def version() -> str:
    """A checkout and colcon have package.xml, and pip has its own record."""
    if (manifest := share_dir() / "package.xml").is_file():
        from xml.etree import ElementTree

        return ElementTree.parse(manifest).findtext("version", "")
    from importlib import metadata

    return metadata.version("festo_gantry")
