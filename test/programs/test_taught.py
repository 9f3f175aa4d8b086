"""Taught poses, tools and work frames, and their file."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from festo_driver.errors import GantryError
from festo_driver.programs import taught
from festo_kinematics import pose_from_xyz_rpy
from festo_kinematics.poses import xyz_rpy_of

HERE = [0.5, 0.5, 0.4, 0.0, 0.0, 0.0]
TIP = pose_from_xyz_rpy([0.01, -0.02, 0.1], [0, 0, 0])


def touch(cell, name, point, wrist=(0.0, 0.0, 0.0)):
    """Teach the pose in which TIP is on the point."""
    pose = cell.gantry.forward([0.5, 0.5, 0.4, *wrist]) @ TIP
    shift = np.linalg.solve(cell.gantry.jacobian(HERE)[:3, :3], np.subtract(point, pose[:3, 3]))
    cell.teach_pose(name, [*(shift + HERE[:3]), *wrist])


def test_a_tool_and_then_a_frame_are_found_from_touches(cell):
    wrists = {"a": (0, 0, 0), "b": (0, 0.6, 0), "c": (1.5, 0.6, 0.5)}
    for name, wrist in wrists.items():
        touch(cell, name, [0, 0, 0.5], wrist)
    cell.refreshed().teach_by_touches("tool", "pen", list(wrists))
    table = pose_from_xyz_rpy([0.1, 0.05, 0.4], [0.1, -0.2, 2.0])
    for name, point in {"o": [0, 0, 0], "x": [0.1, 0, 0], "y": [0.03, 0.08, 0]}.items():
        touch(cell, name, table[:3] @ [*point, 1])
    cell.refreshed().teach_by_touches("frame", "table", ["o", "x", "y"], "pen")
    assert cell.refreshed().tool("pen") == pytest.approx(TIP, abs=1e-7)
    assert cell.refreshed().frame("table") == pytest.approx(table, abs=1e-6)


@pytest.mark.parametrize(
    ("kind", "touches", "message"),
    [
        ("frame", "aab", "first two touches are 0 mm apart"),
        ("frame", "abc", "third touch is 0 mm off the line"),
        ("frame", "ab", "three touches"),
        ("tool", "abc", "too alike"),
        ("tool", "ade", "miss a common point"),
        ("tool", "abz", "no taught pose is named 'z'"),
    ],
)
def test_touches_that_settle_nothing_are_refused(cell, kind, touches, message):
    for name, x in zip("abc", (0.0, 0.1, 0.2), strict=True):
        touch(cell, name, [x, 0, 0.5])
    touch(cell, "d", [0, 0.05, 0.5], (0, 0.6, 0))
    touch(cell, "e", [0, 0, 0.45], (1.5, 0.6, 0))
    with pytest.raises(GantryError, match=message):
        cell.teach_by_touches(kind, "new", list(touches))


@pytest.mark.parametrize("pitch", [0.3, np.pi / 2, -np.pi / 2])
def test_a_stored_orientation_is_exact_even_at_a_right_angle_of_pitch(pitch):
    pose = pose_from_xyz_rpy([1, 2, 3], [2.0, pitch, -1.0])
    assert pose_from_xyz_rpy(*xyz_rpy_of(pose)) == pytest.approx(pose, abs=1e-9)


def test_names_stay_text_and_are_overwritten_only_on_request(cell):
    names = ["no", "null", "Würfel 2", "e3"]
    for name in names:
        cell.teach_pose(name, HERE)
    with pytest.raises(GantryError, match="exists"):
        cell.teach_pose("no", [0.0] * 6)
    cell.teach_pose("null", [0.1] * 6, replace=True)
    for bad in ("", "1e3", "a\nb", "x" * 65):
        with pytest.raises(GantryError, match="cannot be a name"):
            cell.teach_pose(bad, HERE)
    with pytest.raises(GantryError, match="built in"):
        cell.teach_placement("tool", "camera", TIP)
    taught.forget(cell.config, "pose", "e3")
    assert list(cell.taught.poses) == names[:-1]
    assert [cell.joints(name)[0] for name in ("no", "null")] == [0.5, 0.1]


def test_writers_at_the_same_time_lose_nothing(cell):
    names = [f"p{number}" for number in range(12)]
    with ThreadPoolExecutor(4) as writers:
        list(writers.map(lambda name: cell.teach_pose(name, HERE), names))
    assert set(cell.taught.poses) == set(names)


def test_a_failed_write_and_a_newer_file_leave_the_file_as_it_was(cell, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    cell.teach_pose("a", HERE)
    path = cell.config.data_dir / taught.FILE_NAME
    before = path.read_text()
    with monkeypatch.context() as patch, pytest.raises(GantryError, match="No space"):
        patch.setattr(os, "fsync", full_disk)
        cell.teach_pose("b", HERE)
    assert path.read_text() == before
    path.write_text(newer := before.replace("version: 1", "version: 2"))
    with pytest.raises(GantryError, match="version 2 is newer"):
        cell.teach_pose("b", HERE)
    assert path.read_text() == newer
