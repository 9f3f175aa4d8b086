"""Photographs the table from a grid without stopping, into the new folder `table`."""

from festo_driver.client import Robot
from festo_driver.vision.scans import grid, scan

views = grid(target=[-0.05, 0.09, 0.44], distance=0.25, size=[0.12, 0.06], columns=3, rows=2)

with Robot() as robot:
    robot.ready()
    result = scan(robot, views, "table", on_the_fly=True)

for view, pose in result.poses.items():
    x, y, z = pose[:3, 3]
    print(f"view {view} was taken from {x:.4f} {y:.4f} {z:.4f}")
