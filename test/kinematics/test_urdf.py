"""The URDF, read by Pinocchio and urdfdom, against the library and the configuration."""

import itertools
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pinocchio as pin
import pytest

from festo_kinematics import JOINT_NAMES

BODIES = ["gantry_frame", "bridge", "carriage", "column", "wrist_fork", "wrist_head", "wrist"]


@pytest.fixture(scope="module")
def model(robot):
    return pin.buildModelFromXML(robot.urdf())


@pytest.mark.parametrize("frame", ["tool0", "flange", "wrist"])
def test_fk_agrees_with_pinocchio(robot, model, frame):
    data, batch = model.createData(), robot.random_joints(1_000)
    expected = []
    for q in batch:
        pin.framesForwardKinematics(model, data, q)
        expected.append(data.oMf[model.getFrameId(frame)].homogeneous)
    results = [robot.gantry.forward(batch, frame), [robot.gantry.forward(q, frame) for q in batch]]
    worst = abs(np.array(results) - expected).max()
    print(f"worst difference {worst:.1e}")
    assert worst < 1e-9


@pytest.mark.parametrize(
    ("axes", "reference"), [("base", pin.LOCAL_WORLD_ALIGNED), ("tool", pin.LOCAL)]
)
def test_the_jacobian_agrees_with_pinocchio(robot, model, axes, reference):
    data, batch = model.createData(), robot.random_joints(1_000)
    tool = model.getFrameId("tool0")
    expected = [pin.computeFrameJacobian(model, data, q, tool, reference) for q in batch]
    results = [robot.gantry.jacobian(batch, axes), [robot.gantry.jacobian(q, axes) for q in batch]]
    worst = abs(np.array(results) - expected).max()
    print(f"worst difference {worst:.1e}")
    assert worst < 1e-9


def test_joints_and_limits_come_from_the_configuration(robot, model):
    assert tuple(model.names)[1:] == JOINT_NAMES
    assert model.lowerPositionLimit.tolist() == robot.gantry.lower.tolist()
    assert model.upperPositionLimit.tolist() == robot.gantry.upper.tolist()
    planning = [robot.config["joints"][name]["planning"]["velocity"] for name in JOINT_NAMES]
    assert model.velocityLimit.tolist() == planning


def test_links_that_are_not_adjacent_never_collide(robot, model):
    shapes = pin.buildGeomFromUrdfString(model, robot.urdf(), pin.GeometryType.COLLISION)
    bodies = [BODIES.index(model.frames[s.parentFrame].name) for s in shapes.geometryObjects]
    assert set(bodies) == set(range(len(BODIES)))
    for first, second in itertools.combinations(range(len(bodies)), 2):
        if abs(bodies[first] - bodies[second]) > 1:
            shapes.addCollisionPair(pin.CollisionPair(first, second))
    data, shape_data = model.createData(), shapes.createData()

    # Clearances are least at the ends of travel, so half of all values are put there.
    gantry, batch = robot.gantry, robot.random_joints(3_000)
    choice = np.random.default_rng(5).integers(4, size=batch.shape)
    for q in np.select([choice == 0, choice == 1], [gantry.lower, gantry.upper], batch):
        assert not pin.computeCollisions(model, data, shapes, shape_data, q, True), q


def test_every_body_has_a_physical_inertia_and_the_root_has_none(robot, model):
    links = ElementTree.fromstring(robot.urdf()).findall("link")
    assert [link.get("name") for link in links if link.find("inertial") is not None] == BODIES
    for body in model.inertias:
        least, middle, most = np.linalg.eigvalsh(body.inertia)
        assert body.mass > 0 and least > 0 and most <= least + middle


@pytest.mark.parametrize("prefix", ["left_", "cell/", "2"])
def test_the_prefix_renames_links_but_not_joints(shipped, prefix):
    def names(urdf, path, attribute="name"):
        return [element.get(attribute) for element in ElementTree.fromstring(urdf).findall(path)]

    plain, prefixed = shipped.urdf(), shipped.urdf(prefix=prefix)
    assert names(plain, "link") == ["base_link", "dh_base", *BODIES, "flange", "tool0", "camera"]
    assert names(prefixed, "joint") == names(plain, "joint")
    for where in [("link", "name"), ("joint/parent", "link"), ("joint/child", "link")]:
        assert names(prefixed, *where) == [prefix + name for name in names(plain, *where)]


@pytest.mark.skipif(not shutil.which("check_urdf"), reason="no check_urdf (liburdfdom-tools)")
def test_check_urdf_passes(robot, tmp_path):
    path = tmp_path / "gantry.urdf"
    path.write_text(robot.urdf())
    result = subprocess.run(["check_urdf", path], capture_output=True, text=True, check=True)
    assert "root Link: base_link" in result.stdout
    assert not result.stderr
