"""A scan at a glance: a plot of its views beside a contact sheet."""

import math
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from festo_driver.formats import figures
from festo_driver.vision.images import Pixels
from festo_driver.vision.scans.folder import Folder, Shot, matrix_of, read_picture

_MOST_THUMBNAILS, _SHEET_WIDTH, _GAP = 100, 960, 2


def draw_sheet(folder: Folder, path: Path) -> None:
    figure = figures.new_figure(13, 5.4)
    places = figure.add_gridspec(1, 2, width_ratios=(5, 7))
    _draw_views(figure.add_subplot(places[0], projection="3d"), folder)
    every = math.ceil(len(folder.shots) / _MOST_THUMBNAILS)
    shots = [folder.shots[view] for view in sorted(folder.shots)[::every]]
    axes = figure.add_subplot(places[1])
    axes.imshow(_mosaic(folder, shots))
    axes.set_title("The pictures" if every == 1 else f"One picture in {every}")
    axes.set_axis_off()
    figures.save(figure, path)


def _draw_views(axes: Any, folder: Folder) -> None:
    plan, shots = folder.plan, sorted(folder.shots.values(), key=lambda shot: shot.time)
    poses = np.array([matrix_of(shot.pose) for shot in shots])
    places = poses[:, :3, 3] * 1e3
    planned = np.array(plan.views)[:, :3] * 1e3
    reach = max(0.08 * float(np.ptp(planned, axis=0).max()), 5.0)
    axes.plot(*places.T, "o-", markersize=3, linewidth=0.6, label="taken, in order")
    axes.quiver(*places.T, *poses[:, :3, 2].T, length=reach, color="tab:orange", linewidth=0.8)
    if missing := [index for index in range(len(planned)) if index + 1 not in folder.shots]:
        axes.plot(*planned[missing].T, "x", color="tab:red", label="not taken")
    if plan.target:
        axes.plot(*np.multiply(plan.target, 1e3)[:, None], "*", color="black", label="target")
    axes.set(xlabel="x (mm)", ylabel="y (mm)", zlabel="z (mm)")
    axes.set_box_aspect((4, 4, 3), zoom=0.9)  # or the labels are cut off
    axes.set_aspect("equal", adjustable="datalim")
    axes.locator_params(nbins=4)
    axes.set_title(f"{len(shots)} of {len(planned)} views, in {plan.frame}", parse_math=False)
    axes.legend(loc="upper left")


def _mosaic(folder: Folder, shots: list[Shot]) -> Pixels:
    columns = math.ceil(math.sqrt(len(shots)))
    width, (full_width, full_height) = _SHEET_WIDTH // columns, folder.plan.camera.size
    height = max(width * full_height // full_width, 2 * _GAP)
    sheet = np.full((math.ceil(len(shots) / columns) * height, columns * width, 3), 255, np.uint8)
    for index, shot in enumerate(shots):
        picture = read_picture(folder.path / "images" / shot.name, cv2.IMREAD_COLOR)
        small = cv2.resize(picture, (width - _GAP, height - _GAP), interpolation=cv2.INTER_AREA)
        for shade, thickness in ((0, 3), (255, 1)):
            cv2.putText(
                small, str(shot.view), (3, 14), 0, 0.45, [shade] * 3, thickness, cv2.LINE_AA
            )
        top, left = index // columns * height, index % columns * width
        sheet[top : top + height - _GAP, left : left + width - _GAP] = small[..., ::-1]
    return sheet
