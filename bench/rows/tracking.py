"""The true distance from a path on which all six axes run at their planning limits."""

import time
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from bench.live import FAR, HOMED, NEAR, running
from bench.row import Effort, Row
from festo_driver.config import JOINT_NAMES, RobotConfig, load_config
from festo_driver.control.commands import Enable, FollowPath
from festo_driver.model import gantry_of
from festo_driver.programs.command import command_of
from festo_driver.stack import Stack
from festo_driver.virtual_robot import VirtualRobot
from festo_kinematics.planning import Limits, Planner, PointToPoint
from festo_sim import Simulator, load_settings

LAWS = "velocity", "interpolated"
PEAK, END, PEAK_WITH_WRONG_LAG = 1e-4, 5e-6, 5e-4
HEAD_START, REST = 0.2, 1.0


class Errors(NamedTuple):
    peak: float
    end: float  # when the goal is reported as reached
    peak_angle: float

    @classmethod
    def of(cls, path: FollowPath, trace: Any) -> "Errors":
        rows = np.array(trace)
        errors = abs(path.spline.sample_many(rows[:, 0] - path.start_time)[0] - rows[:, 1:])
        return cls(errors[:, :3].max(), errors[-1, :3].max(), errors[:, 3:].max())

    def named(self, prefix: str) -> dict[str, float]:
        return {f"{prefix}_{name}": value for name, value in self._asdict().items()}

    def __str__(self) -> str:
        peak = f"{self.peak * 1e3:.3f} mm and {np.degrees(self.peak_angle):.3f}°"
        return f"{peak} peak, {self.end * 1e3:.4f} mm at the end"


def tour(config: RobotConfig) -> FollowPath:
    limits = [(j.planning.velocity, j.planning.acceleration, j.planning.jerk) for j in config.axes]
    planner = Planner(gantry_of(config), Limits(*np.array(limits).T))
    return command_of(planner.plan(NEAR, [PointToPoint(joints=q) for q in (FAR, NEAR)]), config)


def configured(law: str, **gains: float) -> RobotConfig:
    content = load_config().model_dump()
    content["commissioned"], content["cycle"]["tracking_law"] = True, law
    for name in JOINT_NAMES:
        content["joints"][name]["gains"].update(gains)
    return RobotConfig.model_validate(content)


def in_virtual_time(config: RobotConfig, lag_factor: float = 1.0) -> tuple[Errors, Errors]:
    """Until the goal ends, and until a second after that."""
    frequency = load_settings().joints[0].lag_frequency / lag_factor
    drives = {"start_referenced": True, "lag_frequency": frequency}
    simulator = Simulator(load_settings(overrides={**HOMED, "drives": drives}))
    robot = VirtualRobot(config, simulator)
    path = replace(tour(config), start_time=simulator.time + HEAD_START)
    simulator.start_trace()
    robot.do(path)
    trace = simulator.take_trace()
    robot.wait(REST)
    return Errors.of(path, trace), Errors.of(path, trace + simulator.take_trace())


def in_real_time(law: str, seconds: float) -> tuple[Errors, Errors]:
    """The median tour and the worst."""
    tours = []
    with running(Stack.bus_processes, tracking_law=law) as live:
        path, link, end = tour(live.config), live.launcher.link, time.monotonic() + seconds
        link.call(Enable())
        while time.monotonic() < end:
            live.sim.start_trace()
            path = replace(path, start_time=time.monotonic() + HEAD_START)
            link.call(path)
            tours.append(Errors.of(path, live.sim.take_trace()))
    return Errors(*np.median(tours, axis=0)), Errors(*np.max(tours, axis=0))


def rows_of(law: str, open_loop: Errors, seconds: float) -> list[Row]:
    config = configured(law)
    nominal, _ = in_virtual_time(config)
    halved, doubled = (in_virtual_time(config, factor)[1] for factor in (0.5, 2.0))
    stable = max(halved.end, doubled.end) <= END
    typical, worst = in_real_time(law, seconds)
    goal = f"{PEAK * 1e3:g} mm peak, {END * 1e3:g} mm at the end"
    virtual = Row(
        f"Tracking, {law} law, in virtual time",
        f"{goal}; {PEAK_WITH_WRONG_LAG * 1e3:g} mm and stable with the lag halved or doubled",
        f"{nominal}; {halved.peak * 1e3:.2f} mm with the lag halved, "
        f"{doubled.peak * 1e3:.2f} mm doubled, {'stable' if stable else 'not stable'}",
        f"open-loop velocity mode: {open_loop}",
        bool(
            nominal.peak <= PEAK
            and nominal.end <= END
            and max(halved.peak, doubled.peak) <= PEAK_WITH_WRONG_LAG
            and stable
        ),
        {
            **nominal.named("driver"),
            **halved.named("lag_halved"),
            **doubled.named("lag_doubled"),
            **open_loop.named("open_loop"),
        },
    )
    real = Row(
        f"Tracking, {law} law, in real time",
        goal,
        f"worst tour: {worst}; median tour: {typical.peak * 1e3:.3f} mm",
        "the row above",
        bool(worst.peak <= PEAK and worst.end <= END),
        {**worst.named("worst"), **typical.named("median")},
    )
    return [virtual, real]


def measure(effort: Effort) -> list[Row]:
    # The path's velocity goes to the drive with no feedback and no allowance for its lag.
    open_loop, _ = in_virtual_time(configured("velocity", lag=0.0, kp=1e-9, ki=0.0, kd=0.0))
    return [row for law in LAWS for row in rows_of(law, open_loop, effort.sample_seconds)]
