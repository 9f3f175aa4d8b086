"""The general DH chain, on three other arms and against the gantry's closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from festo_kinematics import DHChain, DHLink, Unreachable, pose_from_xyz_rpy


def arm(convention, alpha, a, d, theta=None):
    """A revolute arm from table columns in degrees and millimetres."""
    rows = zip(alpha, a, d, theta or [0] * len(alpha), strict=True)
    links = [
        DHLink(alpha=np.radians(twist), a=length / 1000, d=offset / 1000, theta=np.radians(zero))
        for twist, length, offset, zero in rows
    ]
    return DHChain(links, convention)


IRB_1400 = arm(
    "modified",
    alpha=[0, 90, 0, 90, -90, 90],
    a=[0, 150, 600, 120, 0, 0],
    d=[475, 0, 0, 720, 0, 85],
    theta=[0, 90, 0, 0, 0, 0],
)
PUMA_560 = arm(
    "standard",
    alpha=[-90, 0, 90, -90, 90, 0],
    a=[0, 431.8, -20.32, 0, 0, 0],
    d=[0, 149.09, 0, 433.07, 0, 56.25],
)
HYDRAULIC = arm("standard", alpha=[90, 0, 0], a=[0, 260.4, 250], d=[272.35, 0, 0])
STANDARD_WITH_SLIDE = DHChain(
    [DHLink(alpha=1.0, a=0.2), DHLink(alpha=-0.5, a=0.1, theta=0.4, prismatic=True), DHLink(a=0.3)],
    "standard",
    base=pose_from_xyz_rpy([0.1, 0.2, 0.3], [0.4, 0.5, 0.6]),
    tool=pose_from_xyz_rpy([0.0, 0.1, 0.2], [0.3, 0.2, 0.1]),
)
every_arm = pytest.mark.parametrize(
    "chain",
    [IRB_1400, PUMA_560, HYDRAULIC, STANDARD_WITH_SLIDE],
    ids=["irb_1400", "puma_560", "hydraulic", "standard_with_slide"],
)


def test_irb_1400_position_and_jacobian():
    position = IRB_1400.forward(np.radians([45, 60, 45, 0, 0, 0]))[:3, 3]
    assert_allclose(position * 1000, [-490.6, -490.6, 1521.5], rtol=0, atol=0.05)
    linear_rows = [[0, -720, -120, 0, 0, 0], [955, 0, 0, 0, 0, 0], [0, 805, 805, 0, 85, 0]]
    assert_allclose(IRB_1400.jacobian(np.zeros(6))[:3] * 1000, linear_rows, rtol=0, atol=1e-9)


def test_puma_560_with_its_arm_stretched_out():
    # Joint 1 at 90° turns the arm onto y, and the shoulder's offset onto -x.
    expected = [
        [0, -1, 0, -0.14909],
        [0, 0, 1, 0.4318 + 0.43307 + 0.05625],
        [-1, 0, 0, 0.02032],
        [0, 0, 0, 1],
    ]
    assert_allclose(PUMA_560.forward(np.radians([90, 0, 90, 0, 0, 0])), expected, atol=1e-12)


def test_hydraulic_arm_position():
    position = HYDRAULIC.forward(np.radians([30, 20, -60]))[:3, 3]
    assert_allclose(position, [0.377766, 0.218104, 0.200715], rtol=0, atol=1e-6)


@every_arm
def test_the_jacobian_is_the_derivative_of_the_pose(chain):
    size, step = len(chain.links), 1e-6
    for q in np.random.default_rng(3).uniform(-2, 2, (10, size)):
        ahead, behind = (chain.forward(q + sign * step * np.eye(size)) for sign in (1, -1))
        turn = Rotation.from_matrix(ahead[:, :3, :3] @ behind[:, :3, :3].swapaxes(1, 2))
        change = np.hstack([(ahead - behind)[:, :3, 3], turn.as_rotvec()])
        assert_allclose(chain.jacobian(q), change.T / (2 * step), rtol=0, atol=1e-8)


@every_arm
@pytest.mark.parametrize("position_only", [False, True])
def test_ik_converges_from_a_nearby_seed(chain, position_only):
    random = np.random.default_rng(4)
    compared = np.s_[:3, 3] if position_only else np.s_[:, :]
    for q in random.uniform(-2, 2, (40, len(chain.links))):
        pose, seed = chain.forward(q), q + random.uniform(-0.2, 0.2, len(q))
        solved = chain.inverse(pose, seed, position_only=position_only)
        assert_allclose(chain.forward(solved)[compared], pose[compared], rtol=0, atol=1e-9)


def test_the_dh_table_agrees_with_the_closed_form(robot):
    chain, q = robot.gantry.as_chain(), robot.random_joints(1_000)
    assert_allclose(chain.forward(q), robot.gantry.forward(q), rtol=0, atol=1e-12)
    assert_allclose(chain.jacobian(q), robot.gantry.jacobian(q), rtol=0, atol=1e-12)


def test_numerical_ik_finds_the_closed_form_solution(robot):
    gantry, chain = robot.gantry, robot.gantry.as_chain()
    for q in robot.random_joints(40):
        pose = gantry.forward(q)
        solved = chain.inverse(pose, seed=q + 0.05)
        assert_allclose(solved, gantry.inverse(pose, solved)[0], rtol=0, atol=1e-7)


def test_numerical_ik_works_at_the_singularity_and_on_a_limit(gantry):
    pose = gantry.forward([0.0, 0.5, 0.8, 0.3, 0.0, 0.4])
    solved = gantry.as_chain().inverse(pose, seed=[0.5, 0.2, 0.2, 0, 0, 0])
    assert_allclose(gantry.forward(solved), pose, rtol=0, atol=1e-9)


def test_numerical_ik_keeps_to_the_limits_and_says_how_far_it_got(gantry):
    with pytest.raises(Unreachable, match="50 mm away"):
        gantry.as_chain().inverse(
            gantry.forward([0.5, 0.5, 0.85, 0, 0, 0]), np.zeros(6), position_only=True
        )
    with pytest.raises(Unreachable, match=r"mm and .* degrees away"):
        PUMA_560.inverse(pose_from_xyz_rpy([3, 0, 0], [0, 0, 0]), np.zeros(6))


def test_a_bad_table_is_refused():
    with pytest.raises(ValueError, match="'standard' or 'modified'"):
        DHChain([DHLink()], "craig")
    with pytest.raises(ValueError, match="at least one link"):
        DHChain([], "standard")
    with pytest.raises(ValueError, match="must be finite"):
        DHLink(a=np.nan)
    with pytest.raises(ValueError, match="do not form a range"):
        DHLink(lower=1, upper=0)
