"""From a user's call, at a random moment, to the end of the first frame that shows it."""

import random
import time
from collections.abc import Callable
from functools import partial

from geometry_msgs.msg import TwistStamped
from std_srvs.srv import Trigger

from bench.commands import Sender, sender, time_to_show
from bench.live import NEAR, PATIENCE, Live, running, wait_for
from bench.row import Effort, Row, Spread, show
from bench.side_process import SideProcess
from festo_driver.client import Robot

TWISTS, STOPS = ("servo/twist", "bare/twist"), ("hardware/stop", "bare/stop")
STOP_CYCLES, TWIST_SLACK = 2, 0.001
GOAL_POINTS = 10_000
SPEED = 0.05
# Above what the position loop adds, and below the first step: 0.43 mm/s and 4 mm/s at the least.
TWIST_SHOWS, STOP_SHOWS = 0.00025, 0.003
WATCH_TIME = 0.05
RAMP_TIME = 0.35


class Trials:
    def __init__(self, live: Live, robot: Robot, ros: Sender, bare: SideProcess) -> None:
        self._live, self._robot, self._ros, self._bare = live, robot, ros, bare
        node = ros.node
        self._twists = [node.create_publisher(TwistStamped, topic, 1) for topic in TWISTS]
        self._stops = [node.create_client(Trigger, name) for name in STOPS]
        wait_for(lambda: all(each.get_subscription_count() for each in self._twists))
        wait_for(lambda: all(each.service_is_ready() for each in self._stops))

    def twist(self) -> tuple[float, float]:
        """The driver's time and the bare node's."""
        link, message = self._live.launcher.link, TwistStamped()
        message.twist.linear.x = SPEED * self._direction()
        time.sleep(0.1)
        sent = self._at_random_moment()
        self._twists[0].publish(message)
        link.wait_for(lambda: link.status and link.status.source == "stream", PATIENCE)
        time.sleep(WATCH_TIME)
        ours = time_to_show(self._live, sent, TWIST_SHOWS)
        self._twists[0].publish(TwistStamped())
        wait_for(lambda: link.status and link.status.source == "hold")
        return ours, self._hop(partial(self._twists[1].publish, message))

    def stop(self, goals: SideProcess | None = None, goal_time: float = 0.0) -> tuple[float, float]:
        """With `goals`, at a random moment between the sending of a goal and its answer."""
        start = self._robot.joints().positions
        target = (NEAR[0] + 0.1 + 0.28 * self._direction(), *start[1:])
        self._robot.move_joints(target, speed=0.25, wait=False)
        time.sleep(RAMP_TIME)
        times = []
        for trial in (self._stop_robot, self._stop_bare_node):
            self._live.sim.start_frame_log()
            time.sleep(2 * self._live.config.cycle.period)
            if goals:
                goals.tell()
            time.sleep(random.uniform(0.0, goal_time))
            times.append(trial())
            if goals:
                goals.line()
        return times[0], times[1]

    def _stop_robot(self) -> float:
        sent = self._at_random_moment()
        self._ros.answer_to(self._stops[0].call_async(Trigger.Request()))
        return time_to_show(self._live, sent, STOP_SHOWS)

    def _stop_bare_node(self) -> float:
        return self._hop(lambda: self._ros.answer_to(self._stops[1].call_async(Trigger.Request())))

    def _hop(self, send: Callable[[], object]) -> float:
        sent = self._at_random_moment()
        send()
        return float(self._bare.line()) - sent

    def _at_random_moment(self) -> float:
        time.sleep(random.uniform(0.0, self._live.config.cycle.period))
        return time.monotonic()

    def _direction(self) -> int:
        return 1 if self._live.sim.state()["joint_x"]["position"] < NEAR[0] + 0.1 else -1


def row_of(what: str, trials: list[tuple[float, float]], limit: float) -> Row:
    ours, bare = (Spread.of(times) for times in zip(*trials, strict=True))
    figures = {"trials": len(trials), **ours.named("driver"), **bare.named("bare_hop")}
    goal = f"p99 within {show(limit)}"
    share = ours.p99 / limit
    reference = f"a bare rclpy hop: {bare}"
    return Row(what, goal, str(ours), reference, share <= 1, figures, of_goal=share)


def measure(effort: Effort) -> list[Row]:
    count = range(effort.trials)
    with (
        running() as live,
        live.robot() as robot,
        sender(live.stack.namespace) as ros,
        SideProcess("peers.bare_node", live.stack.namespace) as bare,
        SideProcess("goal_sender", live.stack.namespace, GOAL_POINTS) as goals,
    ):
        bare.line(), goals.line()
        trials = Trials(live, robot, ros, bare)
        live.sim.start_frame_log()
        twists, stops = [trials.twist() for _ in count], [trials.stop() for _ in count]
        began = time.monotonic()
        goals.tell()
        goals.line()
        goal_time = time.monotonic() - began
        crowded = [trials.stop(goals, goal_time) for _ in count]
    period = live.config.cycle.period
    limit = STOP_CYCLES * period
    return [
        row_of("Twist to bus", twists, period + TWIST_SLACK),
        row_of("Stop request to bus", stops, limit),
        row_of(
            f"Stop request to bus, while a goal of {GOAL_POINTS:,} points arrives", crowded, limit
        ),
    ]
