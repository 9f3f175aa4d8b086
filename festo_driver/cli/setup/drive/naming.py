"""From what was typed to the drives that are meant."""

from festo_driver.cli import options
from festo_driver.commissioning.drives import NODE_IDS, Drives
from festo_driver.commissioning.variables import whole_number
from festo_driver.config import Joint
from festo_driver.errors import GantryError


def joints_named(drives: Drives, texts: list[str]) -> list[Joint]:
    names = set(map(options.joint_named, texts))
    return [joint for joint in drives.config.axes if joint.name in names]


def node_named(drives: Drives, text: str) -> int:
    """A joint, or the id of any node."""
    if (node_id := whole_number(text)) is None:
        return joints_named(drives, [text])[0].drive.node_id
    if node_id not in NODE_IDS:
        raise GantryError(f"a node id lies between 1 and 127, not {node_id}")
    return node_id


def each_node(drives: Drives, text: str | None) -> list[int]:
    if text is None or text.lower() == "all":
        return [joint.drive.node_id for joint in drives.config.axes]
    return [node_named(drives, text)]
