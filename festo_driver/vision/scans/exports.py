"""A scan in the formats of COLMAP, nerfstudio and the TUM benchmark."""

import itertools
import json
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from festo_driver.cell.rigid import inverse
from festo_driver.formats.unwritable import writing
from festo_driver.formats.userfiles import write_atomically
from festo_driver.vision.images import in_eight_bits
from festo_driver.vision.scans.folder import (
    Folder,
    Shot,
    matrix_of,
    numbers_of,
    read_picture,
    write_picture,
)
from festo_driver.vision.scans.optics import Optics, Redrawing
from festo_driver.vision.scans.sheet import draw_sheet

# nerfstudio's camera looks along -z, with y up.
_TO_OPENGL = np.diag([1.0, -1, -1, 1])


def export(folder: Folder) -> None:
    path, camera = folder.path, folder.plan.camera.exportable
    if not (shots := [folder.shots[view] for view in sorted(folder.shots)]):
        return
    _write_colmap(_model_without_points(path / "sparse"), camera, shots)
    _write_nerfstudio(path / "transforms.json", camera, shots, bool(folder.plan.settings.depth))
    _write_tum(path, sorted(shots, key=lambda shot: shot.time))
    if folder.plan.keeps_originals:
        _convert_pictures(folder, shots)
    draw_sheet(folder, path / "sheet.png")


def _model_without_points(sparse: Path) -> Path:
    """The first that holds none of the user's triangulation."""
    for model in (sparse / str(number) for number in itertools.count()):
        if not any(file.stat().st_size for file in model.glob("points3D.*")):
            break
    return model


def _convert_pictures(folder: Folder, shots: list[Shot]) -> None:
    """With one scale of brightness for all, or the object would change from view to view."""
    camera, originals = folder.plan.camera, [folder.originals / shot.name for shot in shots]
    brightest = max(int(read_picture(path).max()) for path in originals)
    redrawing = Redrawing(camera, camera.exportable)
    for path in originals:
        pixels = in_eight_bits(redrawing.picture(read_picture(path)), brightest)
        write_picture(folder.path / "images" / path.name, pixels)


def _pinhole(camera: Optics) -> dict[str, float]:
    """ROS has a pixel's centre at whole numbers, and both of these tools half-way between."""
    (fx, _, cx), (_, fy, cy), _ = camera.matrix
    return {"fl_x": fx, "fl_y": fy, "cx": cx + 0.5, "cy": cy + 0.5}


def _line(*values: object) -> str:
    return " ".join(map(str, values)) + "\n"


def _write_colmap(path: Path, camera: Optics, shots: list[Shot]) -> None:
    values = camera.distortion[:5]
    if camera.fisheye:
        model = "OPENCV_FISHEYE"
    elif any(values[4:]):
        model, values = "FULL_OPENCV", (*values, 0.0, 0.0, 0.0)
    else:
        model, values = ("OPENCV", values[:4]) if any(values) else ("PINHOLE", ())
    with writing(path):
        path.mkdir(parents=True, exist_ok=True)
    parameters = (*_pinhole(camera).values(), *values)
    write_atomically(path / "cameras.txt", _line(1, model, *camera.size, *parameters))
    write_atomically(path / "images.txt", _colmap_images(shots))
    write_atomically(path / "points3D.txt", "")


def _colmap_images(shots: Iterable[Shot]) -> Iterator[str]:
    """From the world to the camera. They are numbered as COLMAP's database numbers the files."""
    for number, shot in enumerate(shots, 1):
        *shift, qx, qy, qz, qw = numbers_of(inverse(matrix_of(shot.pose)))
        yield _line(number, qw, qx, qy, qz, *shift, 1, shot.name)
        yield "\n"  # it has no features yet


def _write_nerfstudio(path: Path, camera: Optics, shots: list[Shot], depth: bool) -> None:
    names = ("k1", "k2", "k3", "k4") if camera.fisheye else ("k1", "k2", "p1", "p2", "k3")
    frames = [
        {
            "file_path": f"images/{shot.name}",
            **({"depth_file_path": f"depth/{shot.name}"} if depth else {}),
            "transform_matrix": (matrix_of(shot.pose) @ _TO_OPENGL).tolist(),
        }
        for shot in shots
    ]
    content = {
        "camera_model": "OPENCV_FISHEYE" if camera.fisheye else "OPENCV",
        **dict(zip("wh", camera.size, strict=True)),
        **_pinhole(camera),
        **dict(zip(names, camera.distortion, strict=False)),
        "frames": frames,
    }
    write_atomically(path, json.dumps(content, indent=1) + "\n")


def _write_tum(path: Path, shots: list[Shot]) -> None:
    poses = (_line(f"{shot.time:.6f}", *shot.pose) for shot in shots)
    write_atomically(path / "trajectory.txt", ["# timestamp tx ty tz qx qy qz qw\n", *poses])
    files = (_line(f"{shot.time:.6f}", f"images/{shot.name}") for shot in shots)
    write_atomically(path / "rgb.txt", ["# timestamp filename\n", *files])
