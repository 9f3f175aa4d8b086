"""The program on the other host of test_two_hosts.py. It says each step, and waits to be told."""

import contextlib

from festo_driver.client import Robot
from festo_driver.errors import GantryError


def move(robot, x, seconds):
    motion = robot.follow_trajectory([seconds], [(x, 0.5, 0.3, 0, 0, 0)], wait=False)
    print("accepted", flush=True)
    input()
    try:
        motion.wait()
        print("succeeded", flush=True)
    except GantryError as error:
        print(error, flush=True)
    input()


if __name__ == "__main__":
    print("started", flush=True)
    input()
    with Robot(timeout=60, stop_if_lost=False) as robot, Robot(timeout=60) as leased:
        robot.ready()
        move(robot, 0.8, seconds=5.0)
        move(leased, 1.1, seconds=30.0)
        print("jogging", flush=True)
        with contextlib.suppress(GantryError):
            robot.jog({"joint_x": -0.05}, seconds=100)
