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

SIZES = (1_000, 10_000, 100_000)
JUDGED = 10_000
MOST_RATIO = 1.5
# The time for each point may grow by this much from 10,000 to 100,000 points.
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
        for size in SIZES:
            goal, trials = sweep(np.array(NEAR), size), []
            for _ in range(max(effort.trials // (10 if size == JUDGED else 40), 3)):
                robot.move_joints(NEAR)
                motion = to_motion(live, ros, client, goal)
                trials.append((motion, to_callback(bare, ros, bare_client, goal)))
            ours[size], theirs[size] = map(statistics.median, zip(*trials, strict=True))
    ratio = ours[JUDGED] / theirs[JUDGED]
    growth = ours[SIZES[-1]] / SIZES[-1] / (ours[JUDGED] / JUDGED)
    row = Row(
        "Goal of 1,000 / 10,000 / 100,000 points, arrival to motion",
        f"10,000 within {MOST_RATIO} times the bare server; linear up to 100,000",
        f"{' / '.join(map(show, ours.values()))}: {ratio:.2f} times; "
        f"each point of the largest costs {growth:.2f} times as much",
        f"a bare action server receives them in {' / '.join(map(show, theirs.values()))}",
        ratio <= MOST_RATIO and growth <= LINEAR,
        {
            **{f"driver_{size}": seconds for size, seconds in ours.items()},
            **{f"bare_server_{size}": seconds for size, seconds in theirs.items()},
        },
    )
    return [row]
