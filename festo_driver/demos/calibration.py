"""`festo demo calibration`: one simulated gantry, measured and calibrated in virtual time."""

import json
import tempfile
from pathlib import Path

from festo_driver.calibration import files, plots, reports, survey
from festo_driver.calibration.fitting import blaming
from festo_driver.cell import model
from festo_driver.config import load_config
from festo_driver.virtual.robot import VirtualRobot
from festo_kinematics.calibration.geometry import fit_geometry
from festo_kinematics.calibration.measurements import Measurements
from festo_kinematics.calibration.proposal import propose
from festo_sim import Simulator, load_settings

POSES = 48
SPEED, SETTLE = 0.5, 1.5


def run(seed: int, as_json: bool, plot: Path | None) -> None:

    if not as_json:
        print(f"Driving simulated gantry {seed} through {POSES} poses, in virtual time", flush=True)
    config = load_config().on_simulator("virtual")
    settings = load_settings(overrides={"imperfections": {"seed": seed}})
    simulator, drawn = Simulator(settings, seed), model.gantry_of(config)
    robot = VirtualRobot(config, simulator, SPEED)
    poses = propose(drawn, model.keep_out_of(config, drawn), POSES)
    with tempfile.TemporaryDirectory() as folder:
        file, tracker = Path(folder, "measured.csv"), survey.Instrument(simulator.measure)
        survey.survey(config, robot, tracker, (poses, None), file, SETTLE, lambda _: None)
        read = files.read_measurements(file, files.read_poses(config, file)[0])
    with blaming("the simulated tracker"):
        fit = fit_geometry(drawn, Measurements(read.joints, read.positions))  # positions alone
    if plot:
        plots.geometry(plot, fit, read.joints)
    if not as_json:
        print("\n".join(reports.geometry(fit)))
        return
    result = {
        "seed": seed,
        "before_mm": round(1e3 * fit.held_out_before, 4),
        "after_mm": round(1e3 * fit.held_out_after, 4),
        "noise_mm": round(1e3 * 3**0.5 * settings.instruments.position_noise, 4),
        "fitted_poses": int((~fit.held_out & ~fit.outliers).sum()),
        "held_out_poses": int((fit.held_out & ~fit.outliers).sum()),
        "outliers": int(fit.outliers.sum()),
    }
    print(json.dumps(result))
