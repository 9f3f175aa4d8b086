"""Load steps that hold backlash, jumps and mistakes, and compensation in the cycle."""

import numpy as np
import pytest

from bench.accuracy import START, Subject, geometry, identify_stiffness
from festo_driver.calibration import reports, survey
from festo_driver.calibration.compensation import Compensation
from festo_driver.virtual.robot import VirtualRobot
from festo_kinematics.calibration.errors import CalibrationError
from festo_kinematics.calibration.measurements import Measurements
from festo_kinematics.calibration.stiffness import fit_stiffness


class Steps:
    def __init__(self, folder, **overrides):
        self.subject = subject = Subject(2, folder, **overrides)
        self.joints, self.forces = survey.load_steps(subject.proposed(12), 100.0)
        self.positions = subject.tracked(self.joints, self.forces).positions

    def fit(self, rows=slice(None), positions=None, forces=None):
        positions = self.positions if positions is None else positions
        forces = self.forces if forces is None else forces
        measured = Measurements(self.joints[rows], positions[rows])
        return fit_stiffness(self.subject.drawn, measured, forces[rows], np.zeros(3))

    def sag(self, fit):
        wrench = np.array([[50.0, 50, -50, 0, 0, 0]])
        return fit.compliance.deflection(self.subject.drawn, START[None], wrench, np.zeros(3))


@pytest.fixture(scope="module")
def steps(tmp_path_factory):
    return Steps(tmp_path_factory.mktemp("data"), structure={"backlash": 0})


@pytest.fixture(scope="module")
def clean(steps):
    return steps.fit()


def test_sound_steps_show_neither_backlash_nor_jumps(clean):
    assert len(list(reports.stiffness(clean))) == 2
    assert clean.noise == pytest.approx(25e-6, rel=0.2)
    assert clean.after < clean.before / 10
    assert min(clean.compliance.springs.values()) >= 0


def test_a_spring_that_the_loads_hardly_strain_is_not_made_of_noise(tmp_path):
    subject = Subject(0, tmp_path)
    geometry(subject)  # which puts the load a hair beside ROTX's axis
    assert identify_stiffness(subject).springs["rotx_turn"] < 2e-4


def test_backlash_is_reported_and_not_taken_for_compliance(steps, clean, tmp_path):
    loose = Steps(tmp_path, structure={"backlash": 0.0005})
    simulator, places = loose.subject.simulator, []
    for force in (20, -20):
        simulator.set_load(force=[force, 0, 0])
        simulator.set_load()
        places.append(loose.subject.stand(loose.joints[-1])[0, 3])
    fit = loose.fit()
    assert fit.backlash["joint_x"][0] == pytest.approx(places[0] - places[1], abs=3e-5)
    assert "Backlash of joint_x" in " ".join(reports.stiffness(fit))
    assert fit.jumps == []
    assert steps.sag(fit) == pytest.approx(steps.sag(clean), abs=3e-5)


@pytest.mark.parametrize("rows", [slice(43, None), slice(43, 44)])
def test_a_jump_or_a_stray_row_is_reported_and_not_fitted_through(steps, clean, rows):
    positions = steps.positions.copy()
    positions[rows, 2] += 0.001
    fit = steps.fit(positions=positions)
    ((row, size),) = [(jump.row, jump.size) for jump in fit.jumps]
    assert (row, size) == (43, pytest.approx(0.001, rel=0.1))
    assert steps.sag(fit) == pytest.approx(steps.sag(clean), abs=3e-5)


@pytest.mark.parametrize(("signs", "axis"), [((-1, -1, -1), "X"), ((1, 1, -1), "Z")])
def test_negative_compliance_is_refused(steps, signs, axis):
    with pytest.raises(CalibrationError, match=f"compliance along {axis} is negative"):
        steps.fit(forces=steps.forces * signs)


def test_forces_along_the_wrong_axes_are_refused(steps):
    with pytest.raises(CalibrationError, match=r"explains too little|is negative"):
        steps.fit(forces=steps.forces[:, [1, 0, 2]])


def test_too_few_poses_or_directions_say_what_to_add(steps):
    with pytest.raises(CalibrationError, match="only 5 poses; add load steps at 3 more"):
        steps.fit(slice(5 * 17))
    with pytest.raises(CalibrationError, match="hardly any load acts along y"):
        steps.fit(steps.forces[:, 1] == 0)
    with pytest.raises(CalibrationError, match="too few loads at each pose"):
        steps.fit(np.isin(np.arange(len(steps.forces)) % 17, [0, 2, 8, 14]))


def test_the_cycle_first_only_listens_and_then_cancels_an_outside_force(tmp_path):
    subject = Subject(5, tmp_path)
    simulator, config = subject.simulator, subject.config
    compensation = Compensation(config, identify_stiffness(subject))
    robot = VirtualRobot(config, simulator)
    robot.wait(0.1)
    unloaded, corrections = simulator.flange_pose()[:3, 3], robot.engine.supervisor.corrections
    simulator.set_load(force=[40.0, -30.0, -50.0])
    sag = simulator.flange_pose()[:3, 3] - unloaded

    def error_after(listen_only):
        for _ in range(80):
            now, wrench = simulator.time, simulator.sense_wrench()
            command = compensation.for_wrench(now, robot.position(), wrench, np.eye(4), listen_only)
            robot.engine.submit(0, command)
            robot.wait(0.03)
        return simulator.flange_pose()[:3, 3] - unloaded

    assert error_after(listen_only=True) == pytest.approx(sag, abs=5e-6)
    assert corrections.preview[:3] == pytest.approx(sag * [-1, 1, 1], abs=1e-4)
    assert np.linalg.norm(error_after(listen_only=False)) < 0.1 * np.linalg.norm(sag)
    robot.wait(4.0)
    assert corrections.offset == pytest.approx([0] * 6, abs=1e-9)
