"""RViz markers for the workspace and the running path."""

import itertools
import threading
import time
from functools import partial

import numpy as np
from geometry_msgs.msg import Point
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from festo_driver.cell.model import gantry_of
from festo_driver.control.commands import FollowPath
from festo_driver.control.paths.spline import Array
from festo_driver.cycle.link import Ticket
from festo_driver.messages.conversions import LATCHED, duration_message
from festo_driver.nodes.shared.runtime import Runtime

PATH_POINTS = 200
PREVIEW_TIME = 30.0
# A streamed path is replaced faster than anyone can look, and drawing one takes milliseconds.
STREAMED_INTERVAL = 0.25
_WORKSPACE = ColorRGBA(r=0.3, g=0.6, b=0.9, a=0.6)
_PATH = ColorRGBA(r=1.0, g=0.55, b=0.1, a=1.0)


class Markers:
    """Two processes publish. The motion node's path is `planned`, so neither erases the other's."""

    def __init__(self, runtime: Runtime, node: Node, planned: bool = False) -> None:
        self._name = "plan" if planned else "path"
        self._runtime, self._gantry = runtime, gantry_of(runtime.config)
        self._publisher = node.create_publisher(MarkerArray, "markers", LATCHED)
        self._workspace = self._marker("workspace", Marker.LINE_LIST, _WORKSPACE, self._edges())
        self._lock = threading.Lock()
        self._latest = 0
        self._previews = itertools.count(-1, -1)  # no ticket has such a number
        self._drawn_at = 0.0
        if not (planned and runtime.stack.controllers):
            self._clear_path(0)

    def show_path(self, path: FollowPath, ticket: Ticket, tool: Array | None = None) -> None:
        """Of `tool`, a pose in tool0, until the motion ends. Safe to call from any thread."""
        with self._lock:
            self._latest = ticket.number
            if not path.streamed or time.monotonic() - self._drawn_at > STREAMED_INTERVAL:
                self._drawn_at = time.monotonic()
                self._runtime.executor.create_task(self._draw, path, ticket, tool)
        ticket.outcome.add_done_callback(
            lambda _: self._runtime.executor.create_task(self._clear_path, ticket.number)
        )

    def preview(self, line: Array) -> None:
        """A way that the tool may take, for a while or until a motion starts. From any thread."""
        with self._lock:
            self._latest = number = next(self._previews)
            marker = self._marker(self._name, Marker.LINE_STRIP, _PATH, line)
            marker.lifetime = duration_message(PREVIEW_TIME)
            self._publish(marker)
        # Or it would be shown anew to whoever subscribes later.
        clear = partial(self._runtime.executor.create_task, self._clear_path, number)
        timer = threading.Timer(PREVIEW_TIME, clear)
        timer.daemon = True
        timer.start()

    def _draw(self, path: FollowPath, ticket: Ticket, tool: Array | None) -> None:
        spline, snapshot = path.spline, self._runtime.link.snapshot
        if snapshot is None or (ticket.outcome.done() and ticket.number == self._latest):
            return
        joints = spline.sample_many(np.linspace(spline.start, spline.end, PATH_POINTS))[0]
        held, here = list(path.held_axes), np.array(snapshot.reference)
        joints[:, held] = here[held]
        joints = np.vstack((np.linspace(here, joints[0], PATH_POINTS // 10), joints))
        line = (self._gantry.forward(joints) @ (np.eye(4) if tool is None else tool))[:, :3, 3]
        self._publish(self._marker(self._name, Marker.LINE_STRIP, _PATH, line))

    def _clear_path(self, number: int) -> None:
        if number == self._latest:
            gone = self._marker(self._name, Marker.LINE_STRIP, _PATH, np.empty((0, 3)))
            gone.action = Marker.DELETE
            self._publish(gone)

    def _publish(self, path: Marker) -> None:
        self._publisher.publish(MarkerArray(markers=[self._workspace, path]))

    def _edges(self) -> Array:
        """Of the box that the tool reaches while it points down."""
        ranges = [joint.range for joint in self._runtime.config.axes[:3]]
        corners = [(*corner, 0.0, 0.0, 0.0) for corner in itertools.product(*ranges)]
        pairs = itertools.combinations(corners, 2)
        edges = [pair for pair in pairs if np.count_nonzero(np.subtract(*pair)) == 1]
        return self._gantry.forward(np.reshape(edges, (-1, 6)))[:, :3, 3]

    def _marker(self, name: str, kind: int, colour: ColorRGBA, points: Array) -> Marker:
        marker = Marker(ns=name, type=kind, color=colour)
        marker.header.frame_id = self._runtime.frame("base_link")
        marker.scale.x = 0.004
        marker.points = [Point(x=x, y=y, z=z) for x, y, z in points.tolist()]
        return marker
