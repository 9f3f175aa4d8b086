"""The time from publishing a twist to the first frame on the bus that shows it.

The whole stack runs on the simulator, whose frame log is on the same clock as the sender. Each
trial starts from rest, at a random moment of the cycle.
"""

import argparse
import os
import random
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import yaml

from festo_driver.cli.running import launched
from festo_driver.client import Robot
from festo_driver.config import JOINT_NAMES, Joint
from festo_driver.stack import Stack
from festo_sim.frames import Frame
from festo_sim.remote import Remote

GOAL_CYCLES = 2
SPEED = 0.05
RPDO1 = 0x200
# Above what the position loop asks for at rest, and below a twist's first step of 0.43 mm/s.
SHOWS_AT = 0.00025
WATCH_TIME = 0.06


def velocity_in(frame: Frame, joint: Joint) -> float:
    counts = int.from_bytes(frame.data[2:6], "little", signed=True)
    return counts * joint.drive.resolution * joint.drive.direction


def latency(frames: Iterable[Frame], joint: Joint, sent: float) -> float:
    """Infinite if the twist did not show while watched; negative if the axis was not at rest."""
    for frame in frames:
        commands = frame.can_id == RPDO1 + joint.drive.node_id
        if commands and abs(velocity_in(frame, joint)) > SHOWS_AT:
            return frame.time - sent
    return float("inf")


def trial(robot: Robot, sim: Remote, joint: Joint, speed: float) -> float:
    while robot.status().active_source != "hold":
        robot.twist()
        time.sleep(0.02)
    time.sleep(random.uniform(0.1, 0.15))
    sim.take_frame_log()
    time.sleep(random.uniform(0.01, 0.03))
    sent = time.monotonic()
    robot.twist((speed, 0.0, 0.0))
    time.sleep(WATCH_TIME)
    frames = sim.take_frame_log()
    robot.twist()
    return latency(frames, joint, sent)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=500)
    trials = parser.parse_args().trials
    with tempfile.TemporaryDirectory() as folder:
        os.environ["XDG_DATA_HOME"] = folder
        homed = {name: {"start_position": 0.3, "start_referenced": True} for name in JOINT_NAMES}
        settings = Path(folder, "sim.yaml")
        settings.write_text(yaml.safe_dump({"version": 1, "joints": homed}))
        stack = Stack(sim=True, namespace=f"bench_{os.getpid()}", sim_config=settings)
        config, sim = stack.load_config(), Remote(stack.name)
        with launched(stack) as launcher:
            launcher.wait_until_up()
            with Robot(stack.namespace, timeout=60.0) as robot:
                robot.ready()
                robot.twist()
                sim.start_frame_log()
                times = [
                    trial(robot, sim, config.axes[0], SPEED * (-1) ** index)
                    for index in range(trials)
                ]
    times = [each for each in times if each > 0]
    median, p99, worst = np.percentile(times, (50, 99, 100), method="higher") * 1e3
    goal = GOAL_CYCLES * config.cycle.period * 1e3
    verdict = "met" if p99 <= goal else "MISSED"
    print(
        f"twist to frame, {len(times)} of {trials} trials began at rest: "
        f"median {median:.1f} ms, p99 {p99:.1f} ms, "
        f"worst {worst:.1f} ms; the goal of {goal:g} ms at p99 is {verdict}"
    )


if __name__ == "__main__":
    main()
