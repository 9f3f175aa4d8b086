"""The workspace of robot.yaml as MoveIt's geometry, so that it plans round what we would refuse.

The driver keeps an outline of the tool and the column out of the obstacles. MoveIt's model gets
that outline as two more links, which collide with those obstacles and with nothing else.
"""

import itertools
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from festo_driver.cell.model import gantry_of
from festo_driver.config import RobotConfig
from festo_kinematics.inputs import Array
from festo_kinematics.poses import xyz_rpy_of

# For half of OMPL's step between checks, the corners that its timing cuts, and our interpolation.
MARGIN = 0.006
# The driver's column has no top, and robot.yaml no corner beyond this.
_COLUMN_LENGTH = 10.0
_FLOOR_THICKNESS = 0.02
_THINNEST = 1e-4


class Obstacle(NamedTuple):
    """A box in base_link, named after its key in robot.yaml."""

    name: str
    centre: Array
    size: Array


def obstacles_of(config: RobotConfig) -> list[Obstacle]:
    workspace = config.workspace
    corners = {
        f"keep_out.{name}": np.array((box.lower, box.upper))
        for name, box in workspace.keep_out.items()
    }
    if workspace.floor is not None:
        corners["floor"] = _reach(config)
        corners["floor"][:, 2] = workspace.floor - _FLOOR_THICKNESS, workspace.floor
    return [
        Obstacle(f"workspace.{name}", (lower + upper) / 2, np.maximum(upper - lower, _THINNEST))
        for name, (lower, upper) in corners.items()
    ]


def _reach(config: RobotConfig) -> Array:
    """Two corners of a box round all places that the tool can take."""
    ends = itertools.product(*(joint.range for joint in config.axes[:3]), [0.0], [0.0], [0.0])
    wrists = gantry_of(config).forward(list(ends), "wrist")[:, :3, 3]
    around = np.linalg.norm(_tip(config)) + config.workspace.tool_radius + MARGIN
    return np.array((wrists.min(axis=0) - around, wrists.max(axis=0) + around))


def _tip(config: RobotConfig) -> Array:
    """Where tool0 is, seen from the wrist."""
    wrist, tool = (gantry_of(config).forward(np.zeros(6), link) for link in ("wrist", "tool0"))
    tip: Array = wrist[:3, :3].T @ (tool - wrist)[:3, 3]
    return tip


def with_outline(urdf: str, srdf: str, config: RobotConfig) -> tuple[str, str]:
    if not obstacles_of(config):
        return urdf, srdf
    robot, semantics = ElementTree.fromstring(urdf), ElementTree.fromstring(srdf)
    for name, parent, shapes in (
        ("tool_outline", "wrist", _capsule(config)),
        ("column_outline", "column", [_prism(config)]),
    ):
        name = config.frame_prefix + name
        ElementTree.SubElement(robot, "link", name=name).extend(shapes)
        joint = ElementTree.SubElement(robot, "joint", name=f"{name}_joint", type="fixed")
        ElementTree.SubElement(joint, "parent", link=config.frame_prefix + parent)
        ElementTree.SubElement(joint, "child", link=name)
        ElementTree.SubElement(semantics, "disable_default_collisions", link=name)
    return ElementTree.tostring(robot, "unicode"), ElementTree.tostring(semantics, "unicode")


def _capsule(config: RobotConfig) -> list[ElementTree.Element]:
    tip, radius = _tip(config), config.workspace.tool_radius + MARGIN
    shapes = [_shape("sphere", end, np.eye(3), radius=radius) for end in (0 * tip, tip)]
    if (length := np.linalg.norm(tip)) > _THINNEST:
        turn = Rotation.align_vectors([tip], [[0, 0, length]])[0].as_matrix()
        shapes.append(_shape("cylinder", tip / 2, turn, radius=radius, length=length))
    return shapes


def _prism(config: RobotConfig) -> ElementTree.Element:
    """Square to base_link, however the gantry stands in it."""
    upright = gantry_of(config).forward(np.zeros(6), "wrist")[:3, :3].T
    width = 2 * (config.workspace.column_half_width + MARGIN)
    centre = upright[:, 2] * (_COLUMN_LENGTH / 2 - MARGIN)
    return _shape("box", centre, upright, size=(width, width, _COLUMN_LENGTH))


def _shape(kind: str, centre: Array, turn: Array, **sizes: ArrayLike) -> ElementTree.Element:
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = turn, centre
    xyz, rpy = xyz_rpy_of(pose)
    collision = ElementTree.Element("collision")
    ElementTree.SubElement(collision, "origin", xyz=_text(xyz), rpy=_text(rpy))
    geometry = ElementTree.SubElement(collision, "geometry")
    ElementTree.SubElement(geometry, kind, {key: _text(size) for key, size in sizes.items()})
    return collision


def _text(numbers: ArrayLike) -> str:
    return " ".join(map(str, np.ravel(numbers).tolist()))
