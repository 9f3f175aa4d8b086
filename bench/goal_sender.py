"""Sends a large goal for each line that it reads. The robot is far from its start, and says no."""

import sys

import numpy as np

from bench.commands import sender, sweep
from bench.live import FAR


def main(namespace: str, points: str) -> None:
    goal = sweep(np.array(FAR), int(points))
    with sender(namespace) as ros:
        client = ros.trajectory_client()
        print("ready", flush=True)
        for _ in sys.stdin:
            print(ros.answer_to(client.send_goal_async(goal)).accepted, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
