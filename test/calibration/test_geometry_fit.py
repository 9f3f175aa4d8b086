"""What the geometric fit and the tool's centre point make of good, poor and wrong data."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bench.accuracy import Subject
from festo_driver.calibration import files, results
from festo_driver.cell import calibration_file, model
from festo_kinematics import pose_from_xyz_rpy
from festo_kinematics.calibration.errors import CalibrationError
from festo_kinematics.calibration.geometry import fit_geometry
from festo_kinematics.calibration.measurements import Measurements, rms
from festo_kinematics.calibration.model import CalibratedGantry
from festo_kinematics.calibration.parameters import PARAMETERS, Deviations
from festo_kinematics.calibration.proposal import propose
from festo_kinematics.calibration.tool_centre import fit_tool_centre
from festo_kinematics.keep_out import Box, KeepOut
from support.rig import SHIPPED

DRAWN = model.gantry_of(SHIPPED)
POSES = propose(DRAWN, KeepOut(DRAWN), 48)


@pytest.fixture
def subject(tmp_path):
    return Subject(1, tmp_path)


def positions_at(subject, poses):
    return replace(subject.tracked(poses), rotations=None)


def test_the_stated_uncertainty_matches_the_true_error_of_the_parameters():
    random, scores = np.random.default_rng(0), []
    base = pose_from_xyz_rpy(SHIPPED.geometry.dh_base.xyz, SHIPPED.geometry.dh_base.rpy)
    for _ in range(4):
        values = random.normal(0, 1e-3, len(PARAMETERS))
        true = Deviations.of(values)
        gantry = CalibratedGantry(DRAWN.lower, DRAWN.upper, base, 0.08, origins=true.origins)
        points = (gantry.forward(true.joints(POSES)) @ [0.07, 0.02, 0.05, 1])[:, :3]
        fit = fit_geometry(DRAWN, Measurements(POSES, random.normal(points, 2e-5)))
        scores += [(e.value - v) / e.deviation for e, v in zip(fit.estimates, values, strict=True)]
    assert 0.7 < np.std(scores) < 1.3


def test_outliers_are_named_and_do_not_bend_the_fit(subject):
    measured = positions_at(subject, POSES)
    clean = fit_geometry(DRAWN, measured)
    wrong = [3, 11, 20, 21, 40]
    measured.positions[wrong, 0] += [0.0006, -0.003, 0.1, -0.02, 30.0]
    fit = fit_geometry(DRAWN, measured)
    assert not clean.outliers.any()
    assert np.flatnonzero(fit.outliers).tolist() == wrong
    assert fit.held_out_after < 1.3 * clean.held_out_after


def test_held_out_poses_have_no_say_in_the_fit(subject):
    measured = positions_at(subject, POSES)
    first = fit_geometry(DRAWN, measured)
    measured.positions[first.held_out] += 2e-5
    second = fit_geometry(DRAWN, measured)
    assert second.estimates == first.estimates
    assert second.held_out_after != first.held_out_after


def test_full_poses_need_fewer_rows(subject):
    fit = fit_geometry(DRAWN, subject.tracked(propose(DRAWN, KeepOut(DRAWN), 18)))
    assert fit.held_out_after < fit.held_out_before / 10
    assert fit.advice == []


def test_a_wrist_that_never_moved_is_kept_as_drawn_and_the_advice_says_so(subject):
    fit = fit_geometry(DRAWN, positions_at(subject, POSES * [1, 1, 1, 0, 0, 0]))
    assert [each.deviation is not None for each in fit.estimates] == [True] * 6 + [False] * 9
    assert not any(each.value for each in fit.estimates[6:])
    assert "tilt joint_roty further both ways" in fit.advice
    assert fit.held_out_after < 1e-4


def test_a_camera_on_the_flange_calibrates_from_one_marker(subject):
    camera = pose_from_xyz_rpy([0.04, 0.0, 0.03], [0.01, -0.01, 0.02])
    marker = pose_from_xyz_rpy([0.0, 0.0, 0.2], [0, 0, 0.3])
    poses = propose(DRAWN, KeepOut(DRAWN), 60, math.radians(40), (camera, marker[:3, 3]))
    seen = np.linalg.inv([subject.stand(q) @ camera for q in poses]) @ marker
    assert abs(seen[:, :2, 3] / seen[:, 2:3, 3]).max() < 0.2
    positions = subject.random.normal(seen[:, :3, 3], [3e-5, 3e-5, 1e-4])
    jitter = Rotation.from_rotvec(subject.random.normal(0, 2e-3, (len(poses), 3))).as_matrix()
    fit = fit_geometry(DRAWN, Measurements(poses, positions, jitter @ seen[:, :3, :3], True))
    assert fit.held_out_after < min(2e-4, fit.held_out_before / 3)


def test_an_instrument_in_base_link_places_the_robot_in_it(subject):
    def true_flanges(readings):
        return np.array([subject.stand(q) for q in readings])

    shift = pose_from_xyz_rpy([0.004, -0.003, 0.002], [0.001, 0.0, 0.003])
    points = (shift @ true_flanges(POSES) @ [0.06, 0, 0.08, 1])[:, :3]
    section = results.geometry_section(
        fit_geometry(DRAWN, Measurements(POSES, points)), DRAWN, True
    )
    calibration_file.update_calibration(subject.config, geometry=section)
    fresh, config = subject.fresh(30), subject.config
    wrists = model.gantry_of(config).forward(files.joints_of(config, fresh), "flange")
    # The plate's own offset along ROTX belongs to the tool, and is the same at every pose.
    gaps = (np.linalg.inv(wrists) @ shift @ true_flanges(fresh))[:, :3, 3]
    assert rms(gaps - gaps.mean(axis=0)) < 1e-4


def squeezed(poses):
    return poses * [1, 1, 0.1, 1, 1, 1]


def flattened(poses):
    return np.column_stack([poses[:, 0], poses[:, 0], poses[:, 2:]])


@pytest.mark.parametrize(
    ("poses", "spoil", "message"),
    [
        (POSES[:20], None, "only 20 different poses were measured; add at least 4 more"),
        (np.tile(POSES[:6], (8, 1)), None, "only 6 different poses"),
        (squeezed(POSES), None, r"span only \d+ mm of joint_z; add some .* at least 160 mm"),
        (flattened(POSES), None, "lie in one plane"),
        (POSES, lambda p: p * 1000, r"e\+03 times as far apart|9\d\d times as far apart"),
        (POSES, lambda p: p[::-1], "check the order of the rows"),
        (POSES, lambda p: p * [1, 1, -1], "right-handed"),
        (POSES, lambda p: p * 0, "check their unit"),
    ],
)
def test_unusable_measurements_say_what_to_add_or_check(subject, poses, spoil, message):
    points = subject.tracked(poses).positions
    with pytest.raises(CalibrationError, match=message):
        fit_geometry(DRAWN, Measurements(poses, spoil(points) if spoil else points))


def test_proposed_poses_and_the_moves_between_them_avoid_obstacles():
    cell = KeepOut(DRAWN, [Box("bench", [0, -0.6, 0], [0.6, 0, 0.6])], 0.3, tool_radius=0.05)
    poses = propose(DRAWN, cell, 40, max_tilt=0.5)
    assert cell.first_hit(poses) is None
    assert abs(poses[:, 4]).max() <= 0.5
    with pytest.raises(CalibrationError, match="only 0 of 5 poses"):
        propose(DRAWN, KeepOut(DRAWN, floor=2.0), 5)


CENTRE = np.array([0.01, -0.03, 0.15])
TILTS = [(0, 0), (0.6, 0), (0, 0.6), (-0.5, -0.4), (0.4, -0.5), (-0.5, 0.5), (0.3, 0.3)]


def touches(tilts):
    flanges = np.array([pose_from_xyz_rpy([0, 0, 0], [math.pi + a, b, a]) for a, b in tilts])
    slips = np.random.default_rng(0).normal(0, 5e-5, (len(tilts), 3))
    flanges[:, :3, 3] = [0.1, 0.2, 0.4] - flanges[:, :3, :3] @ CENTRE + slips
    return flanges


def test_four_touches_give_the_tool_centre():
    fit = fit_tool_centre(touches(TILTS[:4]))
    assert fit.centre == pytest.approx(CENTRE, abs=3e-4)
    assert (abs(fit.centre - CENTRE) < 4 * fit.deviations).all()


def test_a_slipped_touch_is_left_out_if_enough_remain_and_else_refused():
    flanges = touches(TILTS)
    flanges[2, 0, 3] += 0.008
    fit = fit_tool_centre(flanges)
    assert fit.left_out == [2]
    assert fit.centre == pytest.approx(CENTRE, abs=3e-4)
    with pytest.raises(CalibrationError, match=r"touch \d misses .* repeat it"):
        fit_tool_centre(flanges[:4])


@pytest.mark.parametrize(
    ("tilts", "message"),
    [(TILTS[:3], "add at least 1 more"), ([(0, b) for b in (0, 0.3, 0.6, -0.5)], "too little")],
)
def test_too_few_or_too_similar_touches_are_refused(tilts, message):
    with pytest.raises(CalibrationError, match=message):
        fit_tool_centre(touches(tilts))
