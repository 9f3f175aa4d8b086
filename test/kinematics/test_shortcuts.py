"""The C code gives what the Python code gives: results, order and errors."""

import array
import copy
import math

import numpy as np
import pytest

from festo_kinematics import Gantry, shortcuts

pytestmark = pytest.mark.skipif(not shortcuts.COMPILED, reason="`make setup` compiles the C code")

Q = np.array([0.4, 0.2, 0.1, 0.3, -0.5, 1.0])
ODD_JOINTS = [
    *(Q.tolist(), tuple(Q), array.array("d", Q), memoryview(Q), Q[::-1], np.repeat(Q, 2)[::2]),
    *(Q.astype(kind) for kind in ("f4", ">f8", "i8", "O", "U8", "m8[s]")),
    *(np.frombuffer(b"\0" + Q.tobytes(), offset=1), Q.tobytes(), np.ma.masked_less(Q, 0)),
    *(Q[:5], Q[None], Q[:, None], np.tile(Q, (6, 1)), np.empty((0, 6)), np.float64(1), None, "q"),
    *([0] * 6, [0.0] * 7, [], [0.0] * 5 + [None], [0.0] * 5 + [1j], [1e308] * 6),
    *(np.append(Q[:5], bad) for bad in (math.nan, math.inf, -math.inf, 1e300)),
    [math.nan] + [0.0] * 5,
]


def outcome(call, *arguments, **options):
    try:
        with np.errstate(all="ignore"):
            return call(*arguments, **options)
    except (TypeError, ValueError) as error:
        return type(error), str(error)


def assert_same(call, *arguments, **options):
    quick = outcome(call, *arguments, **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shortcuts, "table_at", shortcuts.decline)
        patch.setattr(shortcuts, "inverse", shortcuts.decline)
        plain = outcome(call, *arguments, **options)
    assert type(quick) is type(plain)
    if isinstance(plain, tuple):
        assert quick == plain
    else:
        assert quick.shape == plain.shape and quick.flags.writeable
        assert np.allclose(quick, plain, rtol=1e-12, atol=1e-9), (arguments, options)


def test_the_plain_case_never_reaches_the_python_code(gantry, monkeypatch):
    monkeypatch.delattr("festo_kinematics.closed_form.as_vectors")
    monkeypatch.delattr("festo_kinematics.gantry.as_pose")
    for q in (Q, Q.tolist()):
        assert gantry.jacobian(q).shape == (6, 6)
        assert np.allclose(gantry.inverse(gantry.forward(q), q)[0], Q)


def test_poses_and_jacobians_agree(robot):
    for q in 3 * robot.random_joints(200):
        for frame in ("tool0", "flange", "wrist"):
            assert_same(robot.gantry.forward, q, frame)
        for axes in ("base", "tool"):
            assert_same(robot.gantry.jacobian, q, axes)


@pytest.mark.parametrize("tolerance", [1e-10, 1e-3])
def test_solutions_agree_at_limits_and_singularities_and_out_of_reach(robot, tolerance):
    gantry, rng = robot.gantry, np.random.default_rng(2)
    joints, seeds = robot.random_joints(1_200).reshape(2, -1, 6)
    on_limit = np.where(rng.random(joints.shape) < 0.5, gantry.lower, gantry.upper)
    joints = np.where(rng.random(joints.shape) < 0.2, on_limit, joints)
    joints[::3, 4] = rng.choice([0.0, 1e-12, 1e-4, 2e-3], len(joints[::3]))
    joints[::7] *= 1.3
    for index, (q, seed) in enumerate(zip(joints, seeds, strict=True)):
        frame = ("tool0", "flange", "wrist")[rng.integers(3)]
        seed = (seed, q, 2 * seed, None)[index % 4]
        assert_same(gantry.inverse, gantry.forward(q, frame), seed, frame, tilt_tolerance=tolerance)


def test_the_widest_wrist_has_the_same_solutions(gantry):
    widest = np.radians([720, 175, 720])
    wide = Gantry([*gantry.lower[:3], *-widest], [*gantry.upper[:3], *widest])
    assert len(wide.inverse(wide.forward(Q))) == 32
    assert_same(wide.inverse, wide.forward(Q), Q + 0.1)


def test_odd_and_bad_joints_are_treated_alike(gantry):
    for q in ODD_JOINTS:
        assert_same(gantry.forward, q)
        assert_same(gantry.jacobian, q)
    for seed in ODD_JOINTS:
        assert_same(gantry.inverse, gantry.forward(Q), seed)


def test_odd_and_bad_poses_are_treated_alike(gantry):
    pose = gantry.forward(Q)
    for odd in (np.asfortranarray(pose), pose.tolist(), pose.astype("f4"), pose.T, pose[:3], None):
        assert_same(gantry.inverse, odd)
    for entry in np.ndindex(4, 4):
        for error in (1e-6, 1e-4, 1e308, math.nan, math.inf):
            spoilt = pose.copy()
            spoilt[entry] += error
            assert_same(gantry.inverse, spoilt)
    assert_same(gantry.inverse, pose, frame="camera")
    assert_same(gantry.inverse, pose, tilt_tolerance=np.float32(1e-3))


def test_a_gantry_can_be_copied(gantry):
    assert np.array_equal(copy.deepcopy(gantry).forward(Q), gantry.forward(Q))
