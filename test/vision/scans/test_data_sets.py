"""Scans in virtual time, with their files judged by COLMAP, evo and the simulator's truth."""

import json

import cv2
import numpy as np
import pycolmap
import pytest
from evo.tools import file_interface

from festo_driver.cell.rigid import as_setting, inverse, moved, pose_of
from festo_driver.control import commands as cmd
from festo_driver.errors import GantryError, MotionFailed, Refused
from festo_driver.vision.marker import Lens
from festo_driver.vision.scans import Pattern, grid, ring
from festo_driver.vision.scans import folder as folders
from festo_driver.vision.scans.exports import export
from festo_driver.vision.scans.folder import Plan, Settings, numbers_of
from festo_driver.vision.scans.optics import Optics, Redrawing
from festo_driver.vision.scans.taking import FURTHEST, Taking, views_of
from festo_sim.camera import Camera
from support.vision_rig import SETTINGS, VirtualArm, lens_of

CENTRE, SIZE = np.array((-0.05, 0.09, 0.5)), np.array((0.12, 0.09, 0.08))
SCENE = {"block_size": tuple(SIZE), "block_xyz": tuple(CENTRE), "marker_xyz": (1, 1, 0.46)}
CAMERA = Camera(SETTINGS.camera.model_copy(update=SCENE))
OPTICS = Optics.of(lens_of(CAMERA), SETTINGS.camera.size)
CALIBRATED = {"geometry": {"camera": as_setting(CAMERA.mount).model_dump()}}
# The data sets are in a work frame at the block's centre.
ORIGIN = pose_of(CENTRE, (0, 0, np.pi / 2))
HALF = SIZE[[1, 0, 2]] / 2
ROW = grid((0, 0, 0), 0.2, (0, 0.15), 1, 4)
pycolmap.logging.minloglevel = 2


def plan_of(pattern, optics=OPTICS, sixteen_bits=False, **settings):
    usual = {"image": "i", "info": "c", "depth": "d", "rectified": False, "on_the_fly": False}
    usual |= {"speed": 1.0, "settle": 0.05, "stamp_offset": None}
    return Plan(
        version=1,
        settings=Settings(**usual | settings),
        camera=optics,
        sixteen_bits=sixteen_bits,
        frame="block",
        origin=numbers_of(ORIGIN),
        target=pattern.target.tolist(),
        views=tuple(map(numbers_of, pattern.poses)),
    )


def take(arm, folder, say=lambda _: None):
    lacking = [n for n in range(1, len(folder.plan.views) + 1) if n not in folder.shots]
    tour = views_of(arm.rig.config, folder).tour(arm.joints(), lacking)
    assert Taking(arm, arm.rig.config, folder, say).run(tour) == {}


def true_pose(arm, time):
    return inverse(ORIGIN) @ arm.true_flanges[time] @ CAMERA.mount


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    """On the fly, which is the harder case for the poses. Two arcs face the block's two ends."""
    arcs = ring((0, 0, 0), 0.22, 24).poses.reshape(2, 12, 4, 4)[:, 4:9].reshape(-1, 4, 4)
    arm, pattern = VirtualArm(CAMERA, CALIBRATED), Pattern(arcs, np.zeros(3))
    plan = plan_of(pattern, on_the_fly=True)
    with folders.created(tmp_path_factory.mktemp("scan"), plan) as folder:
        said = []
        take(arm, folder, said.append)
        export(folder)
    assert len(said) == 10 and said[-1].startswith("10 of 10")
    return folder, arm, pattern


def test_on_the_fly_each_picture_is_near_its_view_and_has_its_true_pose(flown):
    folder, arm, pattern = flown
    times, joints = map(np.array, zip(*arm.measured, strict=True))
    speeds = []
    for view, shot in folder.shots.items():
        assert shot.pose[:3] == pytest.approx(true_pose(arm, shot.time)[:3, 3], abs=5e-5)
        assert shot.pose[:3] == pytest.approx(pattern.poses[view - 1, :3, 3], abs=FURTHEST / 3)
        index = times.searchsorted(shot.time)
        speeds.append(np.linalg.norm(joints[index, :3] - joints[index - 1, :3]) / 0.008)
    assert np.median(speeds) > 0.05


def test_colmap_finds_the_blocks_true_size_from_our_poses(flown, tmp_path):
    path, database = flown[0].path, tmp_path / "database.db"
    model = pycolmap.Reconstruction(path / "sparse" / "0")
    lens = {"camera_model": "OPENCV", "camera_params": model.cameras[1].params_to_string()}
    one_thread = {"num_threads": 1}
    pycolmap.set_random_seed(0)
    pycolmap.extract_features(
        database,
        path / "images",
        camera_mode=pycolmap.CameraMode.SINGLE,
        reader_options=lens,
        extraction_options=one_thread,
    )
    pycolmap.match_exhaustive(database, matching_options=one_thread)
    model = pycolmap.triangulate_points(model, database, path / "images", tmp_path)
    assert model.num_reg_images() == 10 and model.num_points3D() > 500
    assert model.compute_mean_reprojection_error() < 0.5
    points = np.array([point.xyz for point in model.points3D.values()])

    def face(axis, side):
        across = np.delete(abs(points) < HALF - 0.003, axis, axis=1).all(axis=1)
        return np.median(points[across & (side * points[:, axis] > 0.8 * HALF[axis]), axis])

    assert face(1, 1) - face(1, -1) == pytest.approx(2 * HALF[1], rel=1e-3)
    assert face(2, 1) == pytest.approx(HALF[2], abs=8e-5)


def test_evo_reads_the_true_trajectory(flown):
    folder, arm, _ = flown
    trajectory = file_interface.read_tum_trajectory_file(folder.path / "trajectory.txt")
    assert trajectory.check()[0]
    times = sorted(shot.time for shot in folder.shots.values())
    assert trajectory.timestamps == pytest.approx(times, abs=1e-6)
    for time, pose in zip(times, trajectory.poses_se3, strict=True):
        assert pose == pytest.approx(true_pose(arm, time), abs=2e-4)


def nerfstudio_rays(meta, pixels):
    """As its cameras make them: pixel centres at a half, x right, y up, and looking along -z."""
    matrix = np.array([[meta["fl_x"], 0, meta["cx"]], [0, meta["fl_y"], meta["cy"]], [0, 0, 1]])
    fisheye = meta["camera_model"] == "OPENCV_FISHEYE"
    names = ("k1", "k2", "k3", "k4") if fisheye else ("k1", "k2", "p1", "p2", "k3")
    x, y = Lens(matrix, np.array([meta[name] for name in names]), fisheye).rays(pixels + 0.5).T
    return np.column_stack((x, -y, -np.ones_like(x)))


def test_by_nerfstudios_conventions_the_depth_lies_on_the_block(flown):
    path = flown[0].path
    meta = json.loads((path / "transforms.json").read_text())
    assert len(meta["frames"]) == 10
    pixels = np.mgrid[280:360:8, 200:280:8].reshape(2, -1).T
    for frame in meta["frames"]:
        assert cv2.imread(str(path / frame["file_path"])).shape[:2] == (meta["h"], meta["w"])
        depth = cv2.imread(str(path / frame["depth_file_path"]), cv2.IMREAD_ANYDEPTH) * 1e-3
        points = nerfstudio_rays(meta, pixels) * depth[pixels[:, 1], pixels[:, 0], None]
        outside = (abs(moved(np.array(frame["transform_matrix"]), points)) - HALF).max(axis=1)
        assert abs(outside).max() < 6e-4
    assert cv2.imread(str(path / "sheet.png")).std() > 20


TURN = pose_of((0, 0, 0), (0.02, -0.03, 0.01))[:3, :3]
LENSES = {
    "PINHOLE": Lens(CAMERA.matrix, np.zeros(5), turn=TURN),
    "FULL_OPENCV": Lens(CAMERA.matrix, np.array([-0.1, 0.02, 0.001, 0.002, 0.05])),
    "OPENCV_FISHEYE": Lens(CAMERA.matrix, np.array([-0.05, 0.01, 0.002, 0.001]), fisheye=True),
    "PINHOLE, once undistorted": Lens(CAMERA.matrix, np.array([-0.1, *[0.01] * 13])),
}


@pytest.mark.parametrize("name", LENSES)
def test_with_each_kind_of_lens_both_tools_put_a_point_on_its_spot(name, tmp_path, monkeypatch):
    monkeypatch.setattr("festo_driver.vision.scans.exports.draw_sheet", lambda *_: None)
    lens, camera, ray = LENSES[name], ORIGIN @ ROW.poses[0], np.array([[0.4, -0.3]])
    point = moved(ROW.poses[0], np.append(ray, 1) * 0.2)
    places = np.dstack(np.meshgrid(range(640), range(480)))
    spot = 4000 * np.exp(-((places - lens.pixels(ray)) ** 2).sum(axis=2) / 18)  # of twelve bits
    plan = plan_of(ROW, Optics.of(lens, (640, 480)), sixteen_bits=True, depth="")
    with folders.created(tmp_path, plan) as folder:
        folder.add(1, 0.0, camera, spot.astype(np.uint16), None)
        export(folder)
    picture = cv2.imread(str(tmp_path / "images" / "0001.png"), cv2.IMREAD_UNCHANGED)
    assert picture.dtype == np.uint8 and picture.max() > 230
    assert (folders.read_picture(tmp_path / "originals" / "0001.png") == spot.astype(int)).all()
    seen = np.average(places, axis=(0, 1), weights=picture)
    model = pycolmap.Reconstruction(tmp_path / "sparse" / "0")
    assert model.cameras[1].model.name == name.partition(",")[0]
    assert model.images[1].project_point(point) == pytest.approx(seen + 0.5, abs=0.05)
    meta = json.loads((tmp_path / "transforms.json").read_text())
    local = moved(inverse(np.array(meta["frames"][0]["transform_matrix"])), point)
    assert nerfstudio_rays(meta, seen[None])[0] == pytest.approx(local / -local[2], abs=1e-4)


def test_depth_from_a_coarser_rectified_image_is_redrawn_for_the_picture():
    small = Lens(np.array([[100.0, 0, 80], [0, 100, 60], [0, 0, 1]]), np.zeros(5), turn=TURN)
    large = Lens(np.array([[150.0, 0, 60], [0, 150, 45], [0, 0, 1]]), CAMERA.distortion)

    def depth_of_a_slope(lens, width, height):
        rays = lens.rays(np.dstack(np.meshgrid(range(width), range(height))).astype(float))
        points = np.column_stack((rays, np.ones(len(rays)))) / (3 + rays[:, :1])
        return (points @ lens.turn[2]).reshape(height, width).astype(np.float32)

    redrawing = Redrawing(Optics.of(small, (160, 120)), Optics.of(large, (120, 90)))
    redrawn = redrawing.depth(depth_of_a_slope(small, 160, 120))
    assert abs(redrawn - depth_of_a_slope(large, 120, 90)).max() < 1e-3


def test_after_a_fault_a_crash_and_a_deleted_picture_only_what_is_missing_is_taken(tmp_path):
    arm = VirtualArm(CAMERA, CALIBRATED)
    with folders.created(tmp_path, plan_of(ROW)) as folder:
        arm.rig.on_tick.append(lambda: len(folder.shots) == 3 and arm.rig.send(cmd.Stop()))
        with pytest.raises(MotionFailed):
            take(arm, folder)
        with pytest.raises(Refused, match="another scan"), folders.reopened(tmp_path):
            pass
    first, second, deleted = folder.shots.values()
    (tmp_path / "images" / deleted.name).unlink()
    with (tmp_path / "taken.jsonl").open("a") as journal:
        journal.write('{"view":4,"time":12')
    (tmp_path / "images").rename(tmp_path / "aside")
    with folders.reopened(tmp_path) as folder:
        assert folder.shots == {}
    (tmp_path / "aside").rename(tmp_path / "images")
    arm = VirtualArm(CAMERA, CALIBRATED)
    with folders.reopened(tmp_path) as folder:
        assert list(folder.shots.values()) == [first, second]
        take(arm, folder)
    with folders.reopened(tmp_path) as folder:
        assert len(folder.shots) == 4 and folder.shots[first.view] == first
        export(folder)
        (points := tmp_path / "sparse/0/points3D.txt").write_text("triangulated")
        export(folder)
        assert points.read_text() == "triangulated" and (tmp_path / "sparse/1/images.txt").exists()
    shot = folder.shots[deleted.view]
    assert shot.pose[:3] == pytest.approx(true_pose(arm, shot.time)[:3, 3], abs=1e-5)
    assert shot.pose[:3] == pytest.approx(ROW.poses[shot.view - 1, :3, 3], abs=1e-4)


def test_views_that_a_slow_camera_misses_on_the_fly_are_stopped_at(tmp_path):
    camera, said = Camera(CAMERA.settings.model_copy(update={"rate": 1.0})), []
    with folders.created(tmp_path, plan_of(ROW, on_the_fly=True)) as folder:
        take(VirtualArm(camera, CALIBRATED), folder, said.append)
    assert len(folder.shots) == 4 and any("stopping at those" in line for line in said)


def test_nothing_is_overwritten_and_a_damaged_scan_is_explained(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for path in (tmp_path, tmp_path / "notes.txt", tmp_path / "notes.txt" / "below"):
        with (
            pytest.raises(GantryError, match=r"exists|written"),
            folders.created(path, plan_of(ROW)),
        ):
            pass
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("notes.txt", "mine")]
    good = plan_of(ROW).model_dump(mode="json")
    for content, reason in [
        ({**good, "version": 2}, "newer"),
        ({**good, "origin": [0] * 7}, "origin: quaternion"),
        ([], "expected keys"),
    ]:
        (tmp_path / "scan.json").write_text(json.dumps(content))
        with pytest.raises(GantryError, match=reason), folders.reopened(tmp_path):
            pass
