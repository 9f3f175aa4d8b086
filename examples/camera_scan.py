"""Sweeps the camera over a rectangle at a steady speed, and notes where it is on the way."""

import numpy as np

from festo_driver.client import Line, Robot
from festo_kinematics import pose_from_xyz_rpy

LEFT, RIGHT, HEIGHT = -0.06, 0.06, 0.58
LANES = (-0.04, 0.0, 0.04)
SPEED = 0.1

corners = [
    [x, y, HEIGHT]
    for lane, y in enumerate(LANES)
    for x in ((RIGHT, LEFT) if lane % 2 else (LEFT, RIGHT))
]
sweep = [Line(corner, blend=0.015) for corner in corners[1:]]

with Robot() as robot:
    robot.ready()
    robot.move_to(pose_from_xyz_rpy(corners[0], [np.pi, 0, 0]), tool="camera")
    scan = robot.follow_path(sweep, tool="camera", tool_speed=SPEED, wait=False)
    while not scan.wait(timeout=0.25):
        x, y, z = robot.pose("camera")[:3, 3]  # take a picture here
        print(f"{scan.progress:4.0%}  camera at {x:.4f} {y:.4f} {z:.4f}")
    print(f"scanned {scan.plan.length:.3f} m in {scan.plan.duration:.2f} s")
