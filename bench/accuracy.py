"""Position error, sag and vibration on seeded simulated gantries, before and after calibration.

Each is judged by the simulator's truth, at poses that the fit has not seen. No figure depends on
the speed of the machine.
"""

import itertools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from festo_driver.calibration import files, results, stops, survey
from festo_driver.calibration.compensation import SMOOTHING_TIME, Compensation
from festo_driver.cell import calibration_file, model
from festo_driver.config import JOINT_NAMES, RobotConfig, load_config
from festo_driver.formats import userfiles
from festo_driver.programs.command import command_of
from festo_driver.virtual.robot import VirtualRobot
from festo_kinematics.calibration.geometry import fit_geometry
from festo_kinematics.calibration.measurements import Measurements, locate, rms
from festo_kinematics.calibration.proposal import propose
from festo_kinematics.calibration.shaping import Mode
from festo_kinematics.calibration.stiffness import fit_stiffness
from festo_kinematics.inputs import Array
from festo_sim import Simulator, load_settings
from festo_sim.settings import Load

Figures = dict[str, float]
PAYLOAD, CENTRE, FORCE = 5.0, (0.0, 0.0, 0.05), 60.0
START = np.array([0.5, 0.5, 0.7, 0.0, 0.0, 0.0])


class Subject:
    """One gantry and its calibration folder. `stand` puts the encoders at a pose at once."""

    def __init__(self, seed: int, folder: Path, **overrides: object) -> None:
        homed = {
            name: {"start_position": place, "start_referenced": True}
            for name, place in zip(JOINT_NAMES, START.tolist(), strict=True)
        }
        layer = {"imperfections": {"seed": seed}, "joints": homed, **overrides}
        self.simulator = Simulator(load_settings(overrides=layer), seed)
        self.random = np.random.default_rng(seed)
        self._config = load_config().on_simulator("virtual").model_copy(update={"data_dir": folder})
        self.drawn = model.gantry_of(self._config, as_drawn=True)

    @property
    def config(self) -> RobotConfig:
        """As a stack would have it if started now."""
        return calibration_file.calibrated(self._config)

    def proposed(self, count: int) -> Array:
        return propose(self.drawn, model.keep_out_of(self._config, self.drawn), count)

    def fresh(self, count: int) -> Array:
        return self.random.uniform(self.drawn.lower, self.drawn.upper, (count, 6))

    def stand(self, readings: Array) -> Array:
        """Returns the flange's true pose."""
        mechanics = self.simulator.mechanics
        mechanics.tick(readings.tolist(), [0.0] * 6)
        return mechanics.flange_pose(readings.tolist())

    def tracked(
        self, readings: Array, forces: Array | None = None, exact: bool = False
    ) -> Measurements:
        poses = []
        for row, reading in enumerate(readings):
            if forces is not None:
                self.simulator.set_load(force=forces[row].tolist())
            poses.append(self.simulator.instruments.track(self.stand(reading), exact))
        self.simulator.set_load()
        return Measurements(readings, np.array(poses)[:, :3, 3], np.array(poses)[:, :3, :3])


def geometry(subject: Subject) -> Figures:
    """From 60 positions without orientations, two of which are a millimetre wrong."""
    measured = replace(subject.tracked(subject.proposed(60)), rotations=None)
    measured.positions[subject.random.choice(60, 2, replace=False)] += 0.001 / np.sqrt(3)
    fit = fit_geometry(subject.drawn, measured)
    calibration_file.update_calibration(
        subject.config, geometry=results.geometry_section(fit, subject.drawn)
    )

    config = subject.config
    truth = replace(subject.tracked(subject.fresh(200), exact=True), rotations=None)
    drawn = subject.drawn.forward(truth.joints, "flange")
    flanges = model.gantry_of(config).forward(files.joints_of(config, truth.joints), "flange")
    return {
        "error before, mm": 1e3 * rms(truth.errors(drawn, *locate(drawn, truth, np.zeros(3)))),
        "error after, mm": 1e3 * rms(truth.errors(flanges, fit.standing, fit.carried)),
    }


def identify_stiffness(subject: Subject) -> calibration_file.Stiffness:
    config = subject.config
    readings, forces = survey.load_steps(subject.proposed(24), 100.0)
    measured = Measurements(
        files.joints_of(config, readings), subject.tracked(readings, forces).positions
    )
    fit = fit_stiffness(model.gantry_of(config), measured, forces, np.zeros(3))
    calibration_file.update_calibration(config, stiffness=results.stiffness_section(fit, None))
    return calibration_file.Stiffness.model_validate(
        calibration_file.load_calibration(config).stiffness
    )


def sag(subject: Subject) -> Figures:
    """The declared payload rides along; the outside force is read by the noisy sensor."""
    config, simulator = subject.config, subject.simulator
    compensation = Compensation(config, identify_stiffness(subject))
    poses = subject.fresh(100)
    directions = subject.random.normal(size=(len(poses), 3))
    forces = FORCE * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    clock = iter(np.arange(0.0, 1e4, SMOOTHING_TIME).tolist())

    def against_payload(q: Array, _: Array) -> Array:
        return np.array(compensation.for_payload(q, PAYLOAD, np.array(CENTRE), False).values)

    def against_force(q: Array, flange: Array) -> Array:
        wrench = simulator.mechanics.wrench(flange)
        for _ in range(8):
            sensed = simulator.instruments.sense(flange, wrench)
            command = compensation.for_wrench(next(clock), q, sensed, np.eye(4), False)
        return np.array(command.values)

    def tour(loads: list[Load], remedy: Callable[[Array, Array], Array] | None = None) -> Array:
        places, last = [], START
        for reading, load in zip(poses, loads, strict=True):
            simulator.mechanics.set_load(load)
            flange, q = subject.stand(reading), files.joints_of(config, reading)
            if remedy:
                subject.stand(last)  # so that it takes up the play as it did without a load
                flange = subject.stand(files.readings_of(config, q + remedy(q, flange)))
            places.append(flange[:3, 3])
            last = reading
        subject.stand(START)
        return np.array(places)

    subject.stand(START)
    unloaded, figures = tour([Load()] * len(poses)), {}
    for name, loads, remedy in (
        ("payload", [Load(payload=PAYLOAD, centre=CENTRE)] * len(poses), against_payload),
        ("force", [Load(force=force) for force in forces.tolist()], against_force),
    ):
        before, after = rms(tour(loads) - unloaded), rms(tour(loads, remedy) - unloaded)
        figures[f"{name} sag, mm"] = 1e3 * before
        figures[f"{name} sag removed, %"] = 100 * (1 - after / before)
    simulator.set_load()
    return figures


def identify_modes(robot: VirtualRobot, heights: list[float]) -> list[Mode]:
    """From the force sensor, after trapezoid steps along X and along Y at each height."""
    simulator, rows = robot.simulator, []

    def record() -> None:
        rows.append([simulator.time, *robot.commanded, *simulator.sense_wrench()[:3]])

    robot.on_tick = record
    for height in heights:
        robot.go(np.array([*START[:2], height, 0, 0, 0]))
        for axis, step in itertools.product(np.eye(6)[:2], (0.005, -0.02)):
            robot.wait(0.05)
            plan = robot.planner.trapezoid(robot.commanded, robot.commanded + step * axis)
            robot.do(command_of(plan, robot.config))
            robot.wait(1.5)
    robot.on_tick = lambda: None
    table = np.array(rows)
    found = stops.stops_in(table[:, 0], table[:, 1:7], table[:, 0], table[:, 7:])
    return [mode for mode, _ in stops.modes_of(found)[0]]


def residual(robot: VirtualRobot, moves: list[tuple[Array, Array]]) -> float:
    """The RMS, over the moves, of the flange's largest swing in the 0.3 s after each has ended."""
    swings, simulator = [], robot.simulator
    for start, end in moves:
        robot.go(start)
        simulator.mechanics.calm()
        robot.go(end)
        places = []
        for _ in range(38):
            robot.wait(0.004)
            places.append(simulator.flange_pose()[:3, 3])
        swings.append(np.linalg.norm(places - np.mean(places, axis=0), axis=1).max())
    return float(np.sqrt(np.mean(np.square(swings))))


def vibration(subject: Subject, count: int = 4) -> Figures:
    """Moves of up to 0.1 m along X and Y at the planning limits, between the measured heights."""
    subject.simulator.set_load(payload=2.0)
    config = subject.config
    robot = VirtualRobot(config, subject.simulator)
    modes = identify_modes(robot, [0.78, 0.5, 0.2])
    moves, start = [], START
    for height in np.sort(subject.random.uniform(0.25, 0.75, count)):
        start = np.array([*start[:2], height, 0, 0, 0])
        moves.append((start, start := start + np.pad(subject.random.uniform(-0.1, 0.1, 2), (0, 4))))
    before = residual(robot, moves)
    figures = {"swing, mm": 1e3 * before}
    for name, factor in (("", 1.0), (" 10 % low", 0.9), (" 10 % high", 1.1)):
        detuned = [mode._replace(frequency=factor * mode.frequency) for mode in modes]
        section = calibration_file.Vibration.model_validate(
            results.vibration_section(detuned, None)
        )
        calibration_file.update_calibration(
            config, vibration=userfiles.changed(section, shaping=True)
        )
        figures[f"swing removed{name}, %"] = 100 * (1 - residual(robot, moves) / before)
    return figures
