"""The simulator's own geometry and elasticity, against physics."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bench.accuracy import START, Subject
from festo_driver.cell.model import gantry_of
from festo_sim import SettingsError, Simulator, load_settings
from support.rig import SHIPPED


def test_without_a_seed_the_flange_is_where_the_driver_thinks_whatever_the_load():
    gantry, simulator = gantry_of(SHIPPED), Simulator(load_settings())
    simulator.set_load(payload=10, force=[100, 0, 0])
    for q in np.random.default_rng(0).uniform(gantry.lower, gantry.upper, (20, 6)):
        assert simulator.mechanics.flange_pose(q) == pytest.approx(gantry.forward(q, "flange"))


def test_a_seed_always_builds_the_same_gantry(tmp_path):
    first, again, other = (Subject(seed, tmp_path).stand(START) for seed in (1, 1, 2))
    assert (first == again).all()
    assert abs(first - other).max() > 1e-4


def compliance_at(subject, q):
    def pose_under(force):
        subject.simulator.set_load(force=force)
        return subject.stand(q)

    return np.array([(pose_under(f) - pose_under(0 * f))[:3, 3] for f in np.eye(3)])


def test_compliance_is_reciprocal_positive_and_grows_with_extension(tmp_path):
    subject = Subject(0, tmp_path)
    short, long = (compliance_at(subject, np.array([0.3, 0.2, z, 0.5, 1, 0])) for z in (0, 0.8))
    for matrix in (short, long):
        assert matrix == pytest.approx(matrix.T, abs=2e-3 * matrix.max())
        assert np.linalg.eigvalsh(matrix).min() > 0
    assert long[0, 0] > 5 * short[0, 0]


def test_the_force_sensor_reads_payload_and_force_in_the_flange(tmp_path):
    simulator = Subject(0, tmp_path).simulator
    simulator.set_load(payload=2, centre=[0.1, 0, 0], force=[0, 30, 0])
    mean = np.mean([simulator.sense_wrench() for _ in range(50)], axis=0)
    in_base = Rotation.from_matrix(simulator.flange_pose()[:3, :3]).apply(mean.reshape(2, 3))
    assert in_base == pytest.approx(np.array([[0, 30, -19.62], [0, 1.962, 0]]), abs=0.4)


def test_a_misspelt_imperfection_is_named():
    with pytest.raises(SettingsError, match=r"imperfections\.sead: .* did you mean seed"):
        load_settings(overrides={"imperfections": {"sead": 1}})
