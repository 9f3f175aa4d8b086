"""What the stack uses of a core while six axes move and one node listens to joint_states."""

import time
from collections.abc import Callable, Mapping

import psutil
from sensor_msgs.msg import JointState

from bench.commands import sender
from bench.live import running, to_and_fro, wait_for
from bench.row import Effort, Row
from bench.side_process import SideProcess

TIMES_BARE = 2
WARM_UP = 3.0
DISCOVERY = 8.0  # the nodes look for publishers during their first ten seconds


def shares(processes: Mapping[str, psutil.Process], run: Callable[[], object]) -> dict[str, float]:
    def used() -> dict[str, float]:
        return {name: sum(each.cpu_times()[:2]) for name, each in processes.items()}

    before, began = used(), time.monotonic()
    run()
    after, elapsed = used(), time.monotonic() - began
    return {name: (after[name] - before[name]) / elapsed for name in processes}


def measure(effort: Effort) -> list[Row]:
    seconds = effort.sample_seconds
    with running() as live, live.robot() as robot, sender(live.stack.namespace) as listener:
        listener.node.create_subscription(JointState, "joint_states", lambda _: None, 1)
        to_and_fro(robot, DISCOVERY)
        ours = shares(live.driver_processes(), lambda: to_and_fro(robot, seconds))
    namespace, period = live.stack.namespace, live.config.cycle.period
    with sender(namespace) as listener, SideProcess("peers.bare_node", namespace, period) as node:
        heard = listener.node.create_subscription(JointState, "joint_states", lambda _: None, 1)
        wait_for(heard.get_publisher_count)
        time.sleep(WARM_UP)
        bare = shares({"bare_node": psutil.Process(node.pid)}, lambda: time.sleep(seconds))
    total, most = sum(ours.values()), TIMES_BARE * bare["bare_node"]
    row = Row(
        "Processor in motion at 8 ms, without simulator and panel",
        f"within {TIMES_BARE} times the bare node",
        f"{total:.1%} of a core, {ours['cycle']:.1%} in the cycle",
        f"a bare rclpy node that publishes joint_states: {bare['bare_node']:.1%}",
        total <= most,
        {"total": total, **ours, **bare},
        of_goal=total / most,
    )
    return [row]
