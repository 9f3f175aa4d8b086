"""What MoveIt is told of the workspace, judged by coal, a descendant of its collision library."""

from xml.etree import ElementTree

import coal
import numpy as np
import pinocchio
import pytest

from festo_driver.cell.model import gantry_of, keep_out_of
from festo_driver.launching import moveit, moveit_scene
from support.rig import LOWER, SHIPPED, UPPER, make_config

WORKSPACE = {
    "floor": 0.4,
    "keep_out": {
        "bench": {"lower": [0.1, -0.6, 0.0], "upper": [0.6, -0.2, 0.7]},
        "sheet": {"lower": [-0.3, 0.0, 0.0], "upper": [-0.3, 0.5, 0.9]},
        "lamp": {"lower": [0.2, 0.3, 3.0], "upper": [0.3, 0.4, 3.1]},
    },
}
TURNED = {"dh_base": {"rpy": [np.pi, 0.0, -1.0]}, "tool": {"xyz": [0.05, -0.1, 0.15]}}


@pytest.mark.parametrize("geometry", [{}, TURNED], ids=["shipped", "turned, with a tool"])
def test_moveit_keeps_a_margin_more_than_the_driver_and_little_else(geometry):
    config = make_config({"workspace": WORKSPACE, "geometry": geometry})
    urdf = moveit.model_parameters(config)["robot_description"]
    model = pinocchio.buildModelFromXML(urdf)
    shapes = pinocchio.buildGeomFromUrdfString(model, urdf, pinocchio.GeometryType.COLLISION)
    data, placed = model.createData(), shapes.createData()
    keep_out, inside = keep_out_of(config, gantry_of(config)), 0

    def gap_to(box):
        solid, place = coal.Box(*box.size), coal.Transform3s(box.centre)
        return min(
            coal.distance(
                shape.geometry, pose, solid, place, coal.DistanceRequest(), coal.DistanceResult()
            )
            for shape, pose in zip(shapes.geometryObjects, placed.oMg, strict=True)
            if "outline" in shape.name
        )

    boxes = moveit_scene.obstacles_of(config)
    for joints in np.random.default_rng(0).uniform(LOWER, UPPER, (500, 6)):
        pinocchio.updateGeometryPlacements(model, data, shapes, placed, joints)
        ours, theirs = keep_out.clearance(joints)[0], min(map(gap_to, boxes))
        inside += ours < 0
        assert theirs < max(ours - moveit_scene.MARGIN, 0.0) + 1e-4
        assert ours < 0.02 or theirs > ours - 2 * moveit_scene.MARGIN
    assert 100 < inside < 400


def test_the_outline_collides_with_nothing_unless_the_scene_says_so():
    model = moveit.model_parameters(make_config({"workspace": WORKSPACE, "frame_prefix": "left_"}))
    links = {e.get("name") for e in ElementTree.fromstring(model["robot_description"]).iter("link")}
    srdf = ElementTree.fromstring(model["robot_description_semantic"])
    exempt = {each.get("link") for each in srdf.iter("disable_default_collisions")}
    assert exempt == {"left_tool_outline", "left_column_outline"} <= links
    assert "outline" not in str(moveit.model_parameters(SHIPPED))
