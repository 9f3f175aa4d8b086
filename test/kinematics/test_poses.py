"""Pose conversions, against SciPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from festo_kinematics import pose_from_quaternion, pose_from_xyz_rpy, quaternion_of

angles = st.floats(-7, 7) | st.sampled_from([0.0, np.pi / 2, np.pi, -np.pi])


@settings(deadline=None, derandomize=True, max_examples=300)
@given(st.tuples(angles, angles, angles))
def test_conversions_agree_with_scipy(rpy):
    pose = pose_from_xyz_rpy([1, 2, 3], rpy)
    quaternion = quaternion_of(pose)
    assert quaternion[3] >= 0
    assert_allclose(pose[:, 3], [1, 2, 3, 1])
    assert_allclose(pose[:3, :3], Rotation.from_euler("xyz", rpy).as_matrix(), rtol=0, atol=1e-14)
    assert_allclose(pose[:3, :3], Rotation.from_quat(quaternion).as_matrix(), rtol=0, atol=1e-14)
    assert_allclose(pose_from_quaternion([1, 2, 3], -5 * quaternion), pose, rtol=0, atol=1e-14)


@pytest.mark.parametrize(
    ("xyz", "xyzw", "message"),
    [
        ([0, 0, 0], [0, 0, 0, 0], "is zero"),
        ([0, 0, 0], [0, np.nan, 0, 1], "quaternion must be finite"),
        ([0, 0, 0], [0, 0, 1], "quaternion must have shape"),
        ([0, np.inf, 0], [0, 0, 0, 1], "xyz must be finite"),
    ],
)
def test_a_bad_quaternion_pose_is_refused(xyz, xyzw, message):
    with pytest.raises(ValueError, match=message):
        pose_from_quaternion(xyz, xyzw)
