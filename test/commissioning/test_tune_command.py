"""`festo tune` as a command, in real time."""

import re

import numpy as np

from support.live import festo, own_domain, write_config, write_yaml
from support.rig import already_homed, every_joint


def test_the_command_prints_gains_and_saves_the_recording(tmp_path):
    settings = write_yaml(tmp_path / "sim.yaml", {"version": 1, **already_homed()})
    csv = tmp_path / "step.csv"
    # The proof allows a share of this, and the machine may stand still in each of its tries.
    config = write_config(tmp_path / "robot.yaml", every_joint(tolerance={"goal": 0.01}))
    options = "--config", config, "--sim-config", settings, "--output", csv
    with own_domain():
        done = festo("tune", "x", "--sim", *options, input="y\n")
    assert re.search(r"gain margin \d+\.\d dB, phase margin \d+°, proved within", done.stdout)
    assert re.search(r"proposed +gains: {lag: 0\.\d+, kp: ", done.stdout)
    commanded = np.loadtxt(csv, delimiter=",", skiprows=1)[:, 1]
    assert commanded.min() < -0.019 and commanded.max() > 0.019
