"""A large goal, from the moment that DDS has it to the first frame that moves the robot."""

import statistics
import time
from typing import Any

import numpy as np

from bench.commands import Sender, sender, sweep, time_to_show
from bench.live import NEAR, Live, running
from bench.row import Effort, Row, show
from bench.side_process import SideProcess
from festo_driver.errors import GantryError

JUDGED, LARGEST = 10_000, 100_000
TRIALS = {JUDGED: (3, 20), LARGEST: (1, 5)}  # in a short run and in a full one
MOST_RATIO = 1.5
LINEAR = 1.25
SHOWS = 0.001


def to_motion(live: Live, ros: Sender, client: Any, goal: Any) -> float:
    live.sim.start_frame_log()
    time.sleep(0.1)
    answer = client.send_goal_async(goal)
    sent = time.monotonic()
    if not (handle := ros.answer_to(answer)).accepted:
        raise GantryError("the goal was rejected")
    time.sleep(0.1)
    ros.answer_to(handle.cancel_goal_async())
    ros.answer_to(handle.get_result_async())
    return time_to_show(live, sent, SHOWS)


def to_callback(bare: SideProcess, ros: Sender, client: Any, goal: Any) -> float:
    answer = client.send_goal_async(goal)
    sent = time.monotonic()
    ros.answer_to(answer)
    return float(bare.line()) - sent


def measure(effort: Effort) -> list[Row]:
    ours, theirs = {}, {}
    with (
        running() as live,
        live.robot() as robot,
        sender(live.stack.namespace) as ros,
        SideProcess("peers.bare_node", live.stack.namespace) as bare,
    ):
        bare.line()
        client = ros.trajectory_client()
        bare_client = ros.trajectory_client("bare/follow_joint_trajectory")
        for size in TRIALS:
            goal, trials = sweep(np.array(NEAR), size), []
            for _ in range(effort.cases(*TRIALS[size])):
                robot.move_joints(NEAR)
                motion = to_motion(live, ros, client, goal)
                trials.append((motion, to_callback(bare, ros, bare_client, goal)))
            ours[size], theirs[size] = map(statistics.median, zip(*trials, strict=True))
    ratio = ours[JUDGED] / theirs[JUDGED]
    growth = ours[LARGEST] / LARGEST / (ours[JUDGED] / JUDGED)

    def row(size: int, goal: str, comparison: str, of_goal: float) -> Row:
        return Row(
            f"Goal of {size:,} points, arrival to motion",
            goal,
            f"{show(ours[size])}: {comparison}",
            f"a bare action server: {show(theirs[size])}",
            of_goal <= 1,
            {"driver": ours[size], "bare_server": theirs[size]},
            of_goal=of_goal,
        )

    return [
        row(JUDGED, f"within {MOST_RATIO} times that", f"{ratio:.2f} times", ratio / MOST_RATIO),
        row(
            LARGEST,
            f"a point costs at most {LINEAR} times as much as at {JUDGED:,}",
            f"{growth:.2f} times a point",
            growth / LINEAR,
        ),
    ]
