"""A calibrated stack over real DDS."""

import contextlib
import signal
import subprocess

import numpy as np
import pytest
from festo_gantry.msg import CorrectionState
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter

from bench.accuracy import Subject, geometry, identify_stiffness
from festo_driver.calibration import files
from festo_driver.cell import calibration_file, model
from festo_driver.formats import userfiles
from festo_sim.instruments import Instruments
from support.live import FESTO, PATIENCE, LiveStack, wait_for

SEED = 1
PLACE = np.array([0.5, 0.5, 0.6, 0.1, 0.2, -0.1])


@pytest.fixture(scope="module")
def subject(tmp_path_factory):
    subject = Subject(SEED, tmp_path_factory.mktemp("data") / "simulator")
    geometry(subject)
    stiffness = userfiles.changed(identify_stiffness(subject), wrench_topic="wrench")
    calibration_file.update_calibration(subject.config, stiffness=stiffness)
    return subject


@pytest.fixture(scope="module")
def shared_stack(subject):
    config = {"data_dir": subject.config.data_dir.parent, "corrections": {"fade_time": 0.5}}
    with LiveStack(config, {"imperfections": {"seed": SEED}}) as stack:
        yield stack


@contextlib.contextmanager
def running(stack, *arguments):
    command = [*FESTO, *map(str, arguments)]
    with subprocess.Popen(command, env=stack.env, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)
            assert process.wait(PATIENCE) == 0


def set_parameter(stack, name, value):
    parameters = [Parameter(name, value=value).to_parameter_msg()]
    return stack.ros.call(SetParameters, "stiffness/set_parameters", parameters=parameters).results[
        0
    ]


def test_tf_and_the_kinematics_service_agree_with_the_calibrated_model(stack, subject):
    stack.robot.move_joints(PLACE)
    expected = model.gantry_of(subject.config).forward(PLACE)
    assert stack.robot.forward(PLACE) == pytest.approx(expected, abs=1e-9)
    stack.wait_for_tf(model.gantry_of(subject.config).forward(stack.robot.joints().positions))


def test_measure_drives_through_the_rows_and_writes_uncalibrated_readings(stack, subject, tmp_path):
    poses, output = tmp_path / "poses.csv", tmp_path / "measured.csv"
    wanted = np.array([PLACE + 0.02, PLACE])
    files.write_poses(poses, np.array([wanted[0], [1.19, *PLACE[1:]]]))
    before = stack.position
    refused = stack.festo("calibrate", "measure", poses, output, check=False)
    assert "row 2" in refused.stderr
    assert stack.position == pytest.approx(before, abs=1e-4)

    files.write_poses(poses, wanted)
    stack.festo("calibrate", "measure", poses, output, "--instrument=simulator", "--settle=0.3")
    read = files.read_measurements(output, files.read_poses(subject.config, output)[0])
    assert read.joints == pytest.approx(wanted, abs=1e-4)
    assert stack.position == pytest.approx(PLACE, abs=1e-4)
    tracker = Instruments(subject.simulator.settings, seed=0)  # stands where the stack's does
    expected = np.array([tracker.track(subject.stand(q), exact=True)[:3, 3] for q in wanted])
    assert read.positions == pytest.approx(expected, abs=3e-4)


def test_a_stop_while_it_rests_at_a_row_ends_the_measuring(stack, tmp_path):
    poses = tmp_path / "poses.csv"
    files.write_poses(poses, np.array([PLACE, PLACE + 0.02]))
    command = [*FESTO, "calibrate", "measure", poses, tmp_path / "out.csv", "--settle=0"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, env=stack.env, text=True, **pipes) as measuring:
        assert measuring.stdout.read(1)  # it has begun to ask for the first reading
        stack.robot.stop()
        errors = measuring.communicate("\n" * 2, PATIENCE)[1]
    assert "the robot was stopped" in errors
    assert stack.position == pytest.approx(PLACE, abs=1e-4)


def test_the_sensor_is_first_listened_to_and_then_compensated(stack):
    stack.robot.move_joints(PLACE)

    def place():
        return np.mean([stack.sim.flange_pose()[:3, 3] for _ in range(20)], axis=0)

    assert "payload" in set_parameter(stack, "payload", -1).reason
    with (
        running(stack, "sim", "sensor"),
        stack.ros.listening(CorrectionState, "correction/state") as states,
    ):
        wait_for(lambda: states and any(states[-1].preview), "the sensor")
        unloaded = place()
        stack.sim.set_load(force=[80.0, 0.0, 0.0])
        wait_for(lambda: states[-1].preview[0] < -1e-3, "a preview")
        assert not any(states[-1].applied)
        wait_for(lambda: np.linalg.norm(place() - unloaded) > 1e-3, "the sag")
        assert set_parameter(stack, "listen_only", False).successful
        wait_for(lambda: states[-1].applied[0] < -1e-3, "a correction")
        wait_for(lambda: np.linalg.norm(place() - unloaded) < 2e-4, "compensation")
        assert set_parameter(stack, "listen_only", True).successful
        stack.sim.set_load()
        wait_for(lambda: not any(states[-1].applied), "the offset to fade")
