"""`festo tune`."""

import math
import re

import numpy as np
import pytest

from festo_driver.commissioning import tuning
from festo_driver.errors import GantryError
from support.live import festo, own_domain, write_config, write_yaml
from support.rig import MIDDLE, Rig, already_homed, at_planning_limits, every_joint, per_axis
from support.virtual_driver import VirtualDriver


@pytest.mark.parametrize(("frequency", "axis"), [(15, 0), (20, 2), (40, 1), (80, 4)])
def test_the_lag_is_found_and_the_proposed_gains_track_well(frequency, axis):
    plant = {"drives": {"lag_frequency": frequency}}
    rig = Rig.ready({"commissioned": False}, plant)
    joint = rig.config.axes[axis]
    fit = tuning.fit_lag(tuning.record_step(VirtualDriver(rig), rig.config, axis), joint)
    assert fit.lag == pytest.approx(0.001 + 2 * 0.8 / (math.tau * frequency), abs=3e-4)
    assert abs(rig.position - MIDDLE)[axis] < 1e-3

    gains = tuning.propose_gains(fit, joint, rig.config.cycle.period)
    tuned = Rig.ready(every_joint(gains=gains.model_dump()), plant)
    error = tuned.tracking_error(at_planning_limits([MIDDLE, (0.9, 0.1, 0.6, 2.0, 1.2, -2.5)]))
    assert (error < per_axis(0.15, 0.03)).all()


def test_a_fault_during_the_step_gives_no_gains():
    rig = Rig.ready()
    rig.on_tick.append(lambda: rig.velocity[0] > 0.04 and rig.sim.inject("door-open"))
    with pytest.raises(GantryError, match=r"cut short: .*door"):
        tuning.record_step(VirtualDriver(rig), rig.config, 0)


def test_the_command_prints_gains_and_saves_the_recording(tmp_path):
    settings = write_yaml(tmp_path / "sim.yaml", {"version": 1, **already_homed()})
    csv = tmp_path / "step.csv"
    options = (
        "--config",
        write_config(tmp_path / "robot.yaml"),
        "--sim-config",
        settings,
    )
    with own_domain():
        done = festo("tune", "x", "--sim", *options, "--output", csv, input="y\n")
    assert re.search(r"proposed +gains: {lag: 0\.\d+, kp: ", done.stdout)
    commanded = np.loadtxt(csv, delimiter=",", skiprows=1)[:, 1]
    assert commanded.min() < -0.04 and commanded.max() > 0.04
