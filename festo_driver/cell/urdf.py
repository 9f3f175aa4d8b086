"""Reading the numbers in a URDF's elements."""

from xml.etree.ElementTree import Element

import numpy as np

from festo_kinematics import pose_from_xyz_rpy
from festo_kinematics.inputs import Array


def numbers_in(parent: Element, path: str, attribute: str) -> Array:
    """Three zeros if the element or its attribute is left out."""
    element = parent.find(path)
    text = "0 0 0" if element is None else element.get(attribute, "0 0 0")
    return np.array(text.split(), float)


def origin_of(element: Element) -> Array:
    """The pose of a joint or a shape in its link."""
    return pose_from_xyz_rpy(*(numbers_in(element, "origin", part) for part in ("xyz", "rpy")))
