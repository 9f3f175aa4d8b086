"""Draws a schedule: the tool's path, and the velocities over time."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from festo_driver.config import RobotConfig
from festo_driver.control.paths.spline import Array
from festo_driver.formats import figures
from festo_driver.programs.cell import Cell
from festo_driver.programs.schedule import Drive, Schedule

_SAMPLES = 20_000


def draw(schedule: Schedule, cell: Cell, title: str, path: Path) -> None:
    times, velocities, places, speeds = _sampled(schedule, cell)
    figure = figures.new_figure(13, 8, fitted=False)
    figure.subplots_adjust(left=0.06, bottom=0.07, right=0.9, top=0.92, wspace=0.2, hspace=1.4)
    figure.suptitle(f"{title}: {schedule.duration:.2f} s", parse_math=False)
    grid = figure.add_gridspec(6, 2, width_ratios=(2, 3))
    for rows, upwards in ((slice(0, 3), 1), (slice(3, 6), 2)):
        _draw_view(figure.add_subplot(grid[rows, 0]), places, upwards, cell.config)
    tool = figure.add_subplot(grid[0:2, 1], ylabel="tool speed [mm/s]")
    tool.plot(times, speeds * 1e3, color="black")
    for first, scale, unit in ((0, 1e3, "mm/s"), (3, 180 / np.pi, "deg/s")):
        rows = slice(2, 4) if first == 0 else slice(4, 6)
        axes = figure.add_subplot(grid[rows, 1], sharex=tool, ylabel=f"velocity [{unit}]")
        for index, joint in list(enumerate(cell.config.axes))[first : first + 3]:
            (curve,) = axes.plot(times, velocities[:, index] * scale, label=joint.name)
            for sign in (-scale, scale):
                axes.axhline(sign * joint.planning.velocity, color=curve.get_color(), ls=":", lw=1)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    axes.set_xlabel("time [s]; dotted lines are the planning limits")
    figures.save(figure, path)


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


def _draw_view(axes: Axes, places: Array, upwards: int, config: RobotConfig) -> None:
    shown = places[:, [0, upwards]] * 1e3
    axes.plot(*shown.T, color="tab:orange")
    axes.plot(*shown[:1].T, "o", color="black")
    for name, box in config.workspace.keep_out.items():
        (left, low), (right, high) = (
            (c[0] * 1e3, c[upwards] * 1e3) for c in (box.lower, box.upper)
        )
        axes.add_patch(Rectangle((left, low), right - left, high - low, color="tab:red", alpha=0.2))
        axes.text(left, high, name, va="bottom", parse_math=False, clip_on=True)
    if upwards == 2 and config.workspace.floor is not None:
        axes.axhline(config.workspace.floor * 1e3, color="tab:red")
    title = "from above (the dot is the start)" if upwards == 1 else "from the side"
    axes.set(title=title, xlabel="x [mm]", ylabel=f"{'xyz'[upwards]} [mm]")
    axes.set_aspect("equal", adjustable="datalim")
