"""Draws a schedule: the tool's path, and the velocities over time."""

from pathlib import Path

import numpy as np

from festo_driver.config import RobotConfig
from festo_driver.control.paths.spline import Array
from festo_driver.formats.canvas import Canvas, Words
from festo_driver.formats.chart import Chart
from festo_driver.programs.cell import Cell
from festo_driver.programs.schedule import Drive, Schedule

_SAMPLES = 20_000
_JOINT_COLOURS = "#1f77b4", "#ff7f0e", "#2ca02c"
_PATH_COLOUR, _FLOOR_COLOUR, _BOX_COLOUR = "#ff7f0e", "#d62728", "#d6272833"


def draw(schedule: Schedule, cell: Cell, title: str, path: Path) -> None:
    times, velocities, places, speeds = _sampled(schedule, cell)
    canvas = Canvas(1300, 800)
    canvas.marks.append(Words(650, 20, f"{title}: {schedule.duration:.2f} s", size=17))
    for top, upwards in ((64, 1), (444, 2)):
        _draw_view(canvas, top, places * 1e3, upwards, cell.config)

    def over_time(top: int, low: float, high: float) -> Chart:
        return Chart(canvas, (580, top, 590, 200), [(0, low), (schedule.duration, high)])

    tool = over_time(64, 0, speeds.max(initial=0) * 1e3)
    tool.curve(np.c_[times, speeds * 1e3], "black")
    tool.frame("", "tool speed [mm/s]")
    for top, first, scale, unit in ((304, 0, 1e3, "mm/s"), (544, 3, 180 / np.pi, "deg/s")):
        joints, shown = cell.config.axes[first : first + 3], velocities[:, first : first + 3]
        most = scale * abs(shown).max(initial=max(joint.planning.velocity for joint in joints))
        chart = over_time(top, -most, most)
        for row, (joint, colour) in enumerate(zip(joints, _JOINT_COLOURS, strict=True)):
            chart.curve(np.c_[times, shown[:, row] * scale], colour)
            chart.legend(row, joint.name, colour)
            for sign in (-scale, scale):
                chart.level(sign * joint.planning.velocity, colour, dotted=True)
        below = "time [s]; dotted lines are the planning limits" if first else ""
        chart.frame(below, f"velocity [{unit}]")
    canvas.save(path)


def _sampled(schedule: Schedule, cell: Cell) -> tuple[Array, Array, Array, Array]:
    """Times, joint velocities, the tool's places and its speeds."""
    rows = [np.empty((0, 11))]
    for start, stage in schedule.timed():
        if not isinstance(stage, Drive):
            continue
        count = round(_SAMPLES * stage.seconds / schedule.duration) + 8
        times = np.linspace(0.0, stage.seconds, count)
        joints, velocities = stage.plan.trajectory.sample(times)[:2]
        places, soon = (
            (cell.gantry.forward(joints + velocities * ahead) @ stage.plan.tool)[:, :3, 3]
            for ahead in (0.0, 1e-6)
        )
        speeds = np.linalg.norm(soon - places, axis=1) / 1e-6
        rows.append(np.column_stack([start + times, velocities, places, speeds]))
    table = np.concatenate(rows)
    return table[:, 0], table[:, 1:7], table[:, 7:10], table[:, 10]


def _draw_view(canvas: Canvas, top: int, places: Array, upwards: int, config: RobotConfig) -> None:
    way, floor = places[:, [0, upwards]], config.workspace.floor if upwards == 2 else None
    boxes = {
        name: np.array([box.lower, box.upper])[:, [0, upwards]] * 1e3
        for name, box in config.workspace.keep_out.items()
    }
    shown = np.concatenate([way if len(way) else np.zeros((1, 2)), *boxes.values()])
    if floor is not None:
        shown = np.r_[shown, [(shown[0, 0], floor * 1e3)]]
    chart = Chart(canvas, (80, top, 400, 300), shown, to_scale=True)
    for name, corners in boxes.items():
        chart.rectangle(corners, _BOX_COLOUR, name)
    if floor is not None:
        chart.level(floor * 1e3, _FLOOR_COLOUR)
    chart.curve(way, _PATH_COLOUR)
    if len(way):
        chart.dot(way[0])
    title = "from above (the dot is the start)" if upwards == 1 else "from the side"
    chart.frame("x [mm]", f"{'xyz'[upwards]} [mm]", title)
