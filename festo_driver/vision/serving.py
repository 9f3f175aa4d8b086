"""Runs the vision node as a process."""

import gc
import time
from collections.abc import Callable

import cv2
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from festo_driver.support.dead_ports import retire_dead_ports
from festo_driver.vision.node import CameraSource, VisionNode
from festo_driver.vision.views import Views

_POLL = 0.1
_QUIET_START = 5.0


def serve(namespace: str, views: Views, camera: CameraSource, until: Callable[[], bool]) -> None:
    cv2.setNumThreads(1)  # the images are small, and the cycle needs a core
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    retire_dead_ports(rclpy.get_default_context().get_domain_id())
    node, executor = Node("vision", namespace=f"/{namespace}"), SingleThreadedExecutor()
    executor.add_node(node)
    vision = VisionNode(node, views, camera)
    gc.freeze()  # a collection that looks at all the libraries would stall the commands
    started, said = time.monotonic(), ""
    while vision.missing and not until():
        executor.spin_once(timeout_sec=_POLL)
        if time.monotonic() - started > _QUIET_START and vision.missing not in ("", said):
            print(f"Waiting for {(said := vision.missing)}", flush=True)
    if not until():
        print("Serving vision/teach and vision/servo", flush=True)
    while not (until() and vision.wind_down()):
        executor.spin_once(timeout_sec=_POLL)
    last_result_sent = time.monotonic() + 2 * _POLL
    while time.monotonic() < last_result_sent:
        executor.spin_once(timeout_sec=_POLL)
    executor.shutdown()
    node.destroy_node()
    rclpy.shutdown()
