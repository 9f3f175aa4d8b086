"""The program on the other host of test_two_hosts.py. It says each step, and waits to be told."""

import contextlib

from festo_driver.client import Robot
from festo_driver.errors import GantryError

if __name__ == "__main__":
    print("started", flush=True)
    input()
    with Robot(timeout=60) as robot:
        robot.ready()
        motion = robot.follow_trajectory([5.0], [(0.8, 0.5, 0.3, 0, 0, 0)], wait=False)
        print("accepted", flush=True)
        input()
        motion.wait()
        print("succeeded", flush=True)
        with contextlib.suppress(GantryError):
            robot.jog({"joint_x": -0.05}, seconds=100)
