"""The true distance from a path on which all six axes run at their planning limits."""

import time
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from msgspec.structs import replace

from bench.live import FAR, HOMED, NEAR, running
from bench.row import Effort, Row, show_faults
from festo_driver.cell.model import gantry_of
from festo_driver.cell.stack import Stack
from festo_driver.config import RobotConfig, load_config
from festo_driver.control.commands import Enable, FollowPath
from festo_driver.control.tracking import VelocityLaw
from festo_driver.errors import GantryError
from festo_driver.programs.command import command_of
from festo_driver.programs.paths import limits_of
from festo_driver.virtual.robot import VirtualRobot
from festo_kinematics.planning import Planner, PointToPoint
from festo_sim import Simulator, load_settings

LAWS = "velocity", "interpolated"
PEAK, END, PEAK_WITH_WRONG_LAG = 1e-4, 5e-6, 5e-4
GOAL = f"{PEAK * 1e3:g} mm peak, {END * 1e3:g} mm at the end"
HEAD_START, REST = 0.2, 1.0


class Errors(NamedTuple):
    peak: float
    end: float  # when the goal is reported as reached
    peak_angle: float

    @classmethod
    def of(cls, path: FollowPath, trace: Any) -> "Errors":
        rows = np.array(trace)
        errors = abs(path.spline.sample_many(rows[:, 0] - path.start_time)[0] - rows[:, 1:])
        return cls(*(float(part.max()) for part in (errors[:, :3], errors[-1, :3], errors[:, 3:])))

    @property
    def of_goal(self) -> float:
        return max(self.peak / PEAK, self.end / END)

    def named(self, prefix: str) -> dict[str, float]:
        return {f"{prefix}_{name}": value for name, value in self._asdict().items()}

    def __str__(self) -> str:
        peak = f"{self.peak * 1e3:.3f} mm and {np.degrees(self.peak_angle):.3f}°"
        return f"{peak} peak, {self.end * 1e3:.4f} mm at the end"


def tour(config: RobotConfig) -> FollowPath:
    planner = Planner(gantry_of(config), limits_of(config))
    return command_of(planner.plan(NEAR, [PointToPoint(joints=q) for q in (FAR, NEAR)]), config)


def configured(law: str) -> RobotConfig:
    content = load_config().model_dump()
    content["commissioned"], content["cycle"]["tracking_law"] = True, law
    return RobotConfig.model_validate(content)


def in_virtual_time(config: RobotConfig, lag_factor: float = 1.0) -> tuple[Errors, Errors]:
    """Until the goal ends, and until a second after that."""
    frequency = load_settings().joints["joint_x"].lag_frequency / lag_factor
    drives = {"start_referenced": True, "lag_frequency": frequency}
    simulator = Simulator(load_settings(overrides={**HOMED, "drives": drives}))
    robot = VirtualRobot(config, simulator)
    path = replace(tour(config), start_time=simulator.time + HEAD_START)
    simulator.start_trace()
    robot.do(path)
    trace = simulator.take_trace()
    robot.wait(REST)
    return Errors.of(path, trace), Errors.of(path, trace + simulator.take_trace())


def without_feedback() -> Errors:
    """The path's velocity goes to the drives as it is, with no allowance for their lag."""
    content = configured("velocity").model_dump()
    for joint in content["joints"].values():
        joint["gains"]["lag"] = 0.0
        for tolerance in ("goal", "following"):  # or the driver would stop it
            joint["tolerance"][tolerance] *= 10
    with mock.patch.object(VelocityLaw, "_correct", return_value=0.0):
        return in_virtual_time(RobotConfig.model_validate(content))[0]


def virtual_rows(law: str, open_loop: Errors) -> list[Row]:
    config = configured(law)
    nominal, _ = in_virtual_time(config)
    halved, doubled = (in_virtual_time(config, factor)[1] for factor in (0.5, 2.0))
    stable = max(halved.end, doubled.end) <= END
    share = max(halved.peak, doubled.peak) / PEAK_WITH_WRONG_LAG
    as_tuned = Row(
        f"Tracking, {law} law",
        GOAL,
        str(nominal),
        f"open loop: {open_loop.peak * 1e3:.1f} mm peak",
        nominal.of_goal <= 1,
        {**nominal.named("driver"), **open_loop.named("open_loop")},
        virtual=True,
        of_goal=nominal.of_goal,
    )
    mistuned = Row(
        f"Tracking, {law} law, lag halved and doubled",
        f"{PEAK_WITH_WRONG_LAG * 1e3:g} mm peak, stable",
        f"{halved.peak * 1e3:.2f} and {doubled.peak * 1e3:.2f} mm, "
        f"{'stable' if stable else 'not stable'}",
        "the row above",
        stable and share <= 1,
        {**halved.named("lag_halved"), **doubled.named("lag_doubled")},
        virtual=True,
        of_goal=share if stable else None,
    )
    return [as_tuned, mistuned]


def real_time_row(law: str, seconds: float) -> Row:
    """With the machine's late cycles, which the interpolated law may not survive."""
    tours, faults = [], []
    with running(Stack.bus_processes, tracking_law=law) as live:
        path, link = tour(live.config), live.launcher.link
        try:
            link.call(Enable())
            end = time.monotonic() + seconds
            while time.monotonic() < end:
                live.sim.start_trace()
                path = replace(path, start_time=time.monotonic() + HEAD_START)
                link.call(path)
                tours.append(Errors.of(path, live.sim.take_trace()))
        except GantryError as error:
            faults.append(str(error))
    what, reference = f"Tracking, {law} law", "the same in virtual time"
    if not tours:
        return Row(what, GOAL, f"no tour: {show_faults(faults)}", reference, False, {})
    typical, worst = (Errors(*each(tours, axis=0).tolist()) for each in (np.median, np.max))
    return Row(
        what,
        GOAL,
        f"worst of {len(tours)} tours: {worst}; {show_faults(faults)}",
        reference,
        worst.of_goal <= 1 and not faults,
        {**worst.named("worst"), **typical.named("median")},
        of_goal=None if faults else worst.of_goal,
    )


def measure(effort: Effort) -> list[Row]:
    open_loop = without_feedback()
    rows = [real_time_row(law, effort.sample_seconds) for law in LAWS]
    return rows + [row for law in LAWS for row in virtual_rows(law, open_loop)]
