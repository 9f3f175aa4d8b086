"""What the panel costs the cycle, and how soon a jog brakes: `python -m bench.panel_load`."""

import argparse
import contextlib
import os
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser, Page

from bench.browser import LAPTOP, Cable, button, chromium, hold, open_panel, show_tab
from bench.live import free_address
from festo_driver.cell.panel_address import Address
from festo_driver.cell.stack import DISCOVERY_RANGE, Stack
from festo_driver.client import Robot
from festo_driver.cycle.link import Link
from festo_driver.launching.launcher import launched
from festo_sim.remote import Remote

JOG_SPEED = 0.08  # the panel's Medium
NEAR, FAR = (0.1, 0.1, 0.1, 0, 0, 0), (0.7, 0.6, 0.4, 1, 0.5, 1)


def late_cycles(robot: Robot, link: Link, seconds: float) -> tuple[int, int]:
    """And all cycles, while the robot goes to and fro."""

    def counters() -> dict[str, int]:
        earlier = link.statistics
        link.wait_for(lambda: link.statistics is not earlier, 5.0)
        assert link.statistics
        return link.statistics.counters

    before, end = counters(), time.monotonic() + seconds
    while time.monotonic() < end:
        robot.move_joints(FAR)
        robot.move_joints(NEAR)
    after = counters()
    return after["late_cycles"] - before["late_cycles"], after["cycles"] - before["cycles"]


def cpu_seconds(port: int) -> float:
    """That the panel's process has used."""
    for child in Path(f"/proc/self/task/{os.getpid()}/children").read_text().split():
        if f"--panel={Address(port=port)}" in Path(f"/proc/{child}/cmdline").read_text():
            fields = Path(f"/proc/{child}/stat").read_text().rpartition(") ")[2].split()
            return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    raise RuntimeError("the panel is not running")


def compare_load(robot: Robot, link: Link, address: Address, options: argparse.Namespace) -> None:
    """In turns, so that whatever else the PC does falls on both alike."""
    totals = {"closed": np.zeros(4), "open": np.zeros(4)}
    with chromium(options.webgl) as browser:
        for case in [*totals] * options.rounds:
            with contextlib.closing(browser.new_page(viewport=LAPTOP)) as page:
                if case == "open":
                    show_tab(open_panel(page, address.url), "Plots")
                used, began = cpu_seconds(address.port), time.monotonic()
                late, cycles = late_cycles(robot, link, options.seconds)
                spent = cpu_seconds(address.port) - used, time.monotonic() - began
                totals[case] += late, cycles, *spent
                print(f"  {case}: {late} of {cycles} late", flush=True)
    for case, (missed, total, cpu, seconds) in totals.items():
        share = f"{cpu / seconds:.1%} of a core"
        print(f"panel {case}: {missed:.0f} of {total:.0f} cycles late; its process used {share}")


def braking_delay(sim: Remote, page: Page, end: Callable[[], object]) -> float:
    """From just before `end` until the true speed has fallen by a tenth."""
    button(page, "Medium").click()
    start = sim.state()["joint_x"]["position"]

    def is_cruising() -> bool:
        x = sim.state()["joint_x"]
        return x["position"] > start + 0.02 and x["velocity"] > 0.97 * JOG_SPEED

    sim.start_trace()
    hold(page, "Jog axis 1 forward", is_cruising)
    ended = time.monotonic()
    end()
    time.sleep(1.0)
    times, x = np.array(sim.take_trace())[:, :2].T
    sim.stop_trace()
    cruising = np.diff(x) / np.diff(times) > 0.9 * JOG_SPEED
    return float(times[1:][cruising][-1] - ended)


def time_dead_man(robot: Robot, sim: Remote, browser: Browser, url: str, rounds: int) -> None:
    endings: dict[str, Callable[[Page, Cable], object]] = {
        "release": lambda page, _: page.mouse.up(),
        "lost focus": lambda page, _: page.evaluate("dispatchEvent(new Event('blur'))"),
        "closed tab": lambda page, _: page.close(),
        "dead connection": lambda _, cable: setattr(cable, "is_cut", True),
    }

    def trial(end: Callable[[Page, Cable], object]) -> float:
        robot.move_joints(NEAR)
        with contextlib.closing(Cable(url)) as cable, browser.new_page(viewport=LAPTOP) as page:
            return braking_delay(sim, open_panel(page, cable.url), lambda: end(page, cable))

    for name, end in endings.items():
        worst = max(trial(end) for _ in range(rounds))
        print(f"{name}: braking within {worst:.3f} s, the worst of {rounds}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=15.0, help="of motion in each turn")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--no-webgl", dest="webgl", action="store_false", help="draw no 3D view")
    options = parser.parse_args()
    os.environ[DISCOVERY_RANGE] = "LOCALHOST"
    address = free_address()
    stack = Stack(sim=True, namespace=f"bench_{os.getpid()}", panel=address)
    with launched(stack) as launcher:
        launcher.wait_until_up()
        with Robot(stack.namespace, timeout=60.0) as robot:
            robot.ready()
            compare_load(robot, launcher.link, address, options)
            statistics = launcher.link.statistics
            print(f"real-time priority: {'yes' if statistics and statistics.real_time else 'no'}")
            with chromium() as browser:
                time_dead_man(robot, Remote(stack.name), browser, address.url, options.rounds)


if __name__ == "__main__":
    main()
