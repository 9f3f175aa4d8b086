"""The 3D view: the URDF's shapes, the keep-out boxes, the running path and a target."""

from collections.abc import Sequence
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from nicegui import ui
from scipy.spatial.transform import Rotation

from festo_driver.cell.urdf import numbers_in, origin_of
from festo_driver.config import Workspace
from festo_kinematics import JOINT_NAMES, pose_from_xyz_rpy

_KEEP_OUT, _PATH, _TARGET = "#e53935", "#f57c00", "#1b9f5b"
_FLOOR_SIZE = 2.0
_VISIBLE_CHANGE = 2e-4
# A cylinder lies along y in three.js, and along z in a URDF.
_UPRIGHT = pose_from_xyz_rpy((0, 0, 0), (np.pi / 2, 0, 0))


class RobotView:
    def __init__(self, urdf: str, workspace: Workspace) -> None:
        self._urdf = ElementTree.fromstring(urdf)
        self._joints: dict[str, tuple[Any, bool, Any]] = {}
        self._shown = np.full(len(JOINT_NAMES), np.inf)
        self._path: list[list[float]] = []
        self._line: Any = None
        camera = ui.scene.perspective_camera(fov=32)
        self._scene = scene = ui.scene(
            grid=(3, 12), camera=camera, background_color="#fafbfd", fps=15, click_events=[]
        ).classes("view")
        links = {link.get("name") for link in self._urdf.findall("link")}
        (root,) = links - {child.get("link") for child in self._urdf.findall("joint/child")}
        self._add_link(str(root))
        self._add_obstacles(workspace)
        self._target = scene.sphere(0.022).material(_TARGET, 0.8).visible(False)
        scene.axes_helper(0.3).move(z=0.002)
        scene.move_camera(1.3, -5.0, 1.6, 0, 0, 1.0, duration=0)

    def show_joints(self, positions: Sequence[float]) -> None:
        for index, (name, position) in enumerate(zip(JOINT_NAMES, positions, strict=True)):
            if abs(position - self._shown[index]) > _VISIBLE_CHANGE:
                self._shown[index] = position
                group, slides, axis = self._joints[name]
                if slides:
                    group.move(*(axis * position).tolist())
                else:
                    group.rotate_R(Rotation.from_rotvec(axis * position).as_matrix().tolist())

    def show_path(self, points: list[list[float]]) -> None:
        if points != self._path:
            if self._line:
                self._line.delete()
            self._path, self._line = points, None
            if len(points) > 1:
                self._line = self._scene.polyline(points).material(_PATH).with_name("path")

    def show_target(self, position: Sequence[float] | None) -> None:
        self._target.visible(position is not None)
        if position is not None:
            self._target.move(*position)

    def _add_link(self, name: str) -> None:
        for visual in self._urdf.findall(f"link[@name='{name}']/visual"):
            self._add_shape(visual)
        for joint in self._urdf.findall(f"joint/parent[@link='{name}']/.."):
            with (
                _placed(self._scene.group(), origin_of(joint)),
                self._scene.group().with_name(joint.attrib["name"]) as moving,
            ):
                slides = joint.get("type") == "prismatic"
                self._joints[joint.attrib["name"]] = (
                    moving,
                    slides,
                    numbers_in(joint, "axis", "xyz"),
                )
                self._add_link(joint.findall("child")[0].attrib["link"])

    def _add_shape(self, visual: Element) -> None:
        scene, pose = self._scene, origin_of(visual)
        shape: Any
        if (cylinder := visual.find("geometry/cylinder")) is not None:
            radius, length = float(cylinder.attrib["radius"]), float(cylinder.attrib["length"])
            shape, pose = scene.cylinder(radius, radius, length, 24), pose @ _UPRIGHT
        else:
            shape = scene.box(*numbers_in(visual, "geometry/box", "size").tolist())
        material = visual.findall("material")[0].get("name")
        rgba = numbers_in(self._urdf, f"material[@name='{material}']/color", "rgba")
        _placed(shape, pose).material("#" + bytes(round(255 * c) for c in rgba[:3]).hex())

    def _add_obstacles(self, workspace: Workspace) -> None:
        scene = self._scene
        for name, box in workspace.keep_out.items():
            dx, dy, dz = np.subtract(box.upper, box.lower).tolist()
            x, y, z = (np.add(box.upper, box.lower) / 2).tolist()
            scene.box(dx, dy, dz).move(x, y, z).material(_KEEP_OUT, 0.25).with_name("keep-out")
            scene.box(dx, dy, dz, wireframe=True).move(x, y, z).material(_KEEP_OUT)
            scene.text(name, f"color: {_KEEP_OUT}; font-size: 12px").move(x, y, z)
        if workspace.floor is not None:
            floor = scene.box(_FLOOR_SIZE, _FLOOR_SIZE, 0.002)
            floor.move(z=workspace.floor).material(_KEEP_OUT, 0.1)


def _placed(thing: Any, pose: Any) -> Any:
    return thing.move(*pose[:3, 3].tolist()).rotate_R(pose[:3, :3].tolist())
