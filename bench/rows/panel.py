"""What an open panel costs the cycle, and how soon a jog brakes when the operator is gone."""

import contextlib
import time
from collections.abc import Callable

import numpy as np
from playwright.sync_api import Browser, Page

from bench.browser import LAPTOP, Cable, button, chromium, hold, open_panel, show_tab
from bench.live import NEAR, Live, free_address, recover, running, to_and_fro, wait_for
from bench.row import Effort, Row, show
from bench.rows.cycle import is_served
from festo_driver.client import Robot
from festo_driver.errors import GantryError

JOG_SPEED = 0.08  # the panel's Medium
BRAKES_WITHIN = 0.3
Ending = Callable[[Page, Cable], object]
ENDINGS: dict[str, Ending] = {
    "release": lambda page, _: page.mouse.up(),
    "lost focus": lambda page, _: page.evaluate("dispatchEvent(new Event('blur'))"),
    "closed tab": lambda page, _: page.close(),
    "dead connection": lambda _, cable: setattr(cable, "is_cut", True),
}


def load_row(live: Live, robot: Robot, url: str, seconds: float, turns: int) -> Row:
    """In turns, so that whatever else the PC does falls on both alike."""
    totals = {"closed": np.zeros(2, int), "open": np.zeros(2, int)}
    with chromium(webgl=True) as browser:
        for case in [*totals] * turns:
            with contextlib.closing(browser.new_page(viewport=LAPTOP)) as page:
                if case == "open":
                    show_tab(open_panel(page, url), "Plots")
                before = live.counters()
                to_and_fro(robot, seconds)
                after = live.counters()
                totals[case] += [after[key] - before[key] for key in ("late_cycles", "cycles")]
    shares = {case: late / cycles for case, (late, cycles) in totals.items()}
    counted = {case: f"{late} of {cycles:,}" for case, (late, cycles) in totals.items()}
    return Row(
        "Late cycles with the panel open",
        "no more than closed",
        counted["open"],
        f"closed: {counted['closed']}",
        bool(shares["open"] <= shares["closed"]),
        {f"late_share_{case}": share for case, share in shares.items()},
    )


def braking_delay(live: Live, browser: Browser, url: str, end: Ending) -> float:
    """From just before `end` until the true speed has fallen by a tenth."""
    sim = live.sim

    def is_cruising() -> bool:
        x = sim.state()["joint_x"]
        return x["position"] > NEAR[0] + 0.02 and x["velocity"] > 0.97 * JOG_SPEED

    with contextlib.closing(Cable(url)) as cable, browser.new_page(viewport=LAPTOP) as page:
        button(open_panel(page, cable.url), "Medium").click()
        sim.start_trace()
        hold(page, "Jog axis 1 forward", is_cruising)
        ended = time.monotonic()
        end(page, cable)
        wait_for(lambda: abs(sim.state()["joint_x"]["velocity"]) < 0.01 * JOG_SPEED)
    times, x = np.array(sim.take_trace())[:, :2].T
    sim.stop_trace()
    cruising = np.diff(x) / np.diff(times) > 0.9 * JOG_SPEED
    return float(times[1:][cruising][-1] - ended)


def return_to_start(robot: Robot) -> None:
    """A browser that starts can stall the PC, and that is not what this row measures."""
    try:
        robot.stop()
        robot.move_joints(NEAR)
    except GantryError:
        recover(robot)
        robot.move_joints(NEAR)


def dead_man_row(live: Live, robot: Robot, url: str, turns: int) -> Row:
    worst = dict.fromkeys(ENDINGS, 0.0)
    with chromium() as browser:
        for name, end in [*ENDINGS.items()] * turns:
            return_to_start(robot)
            worst[name] = max(worst[name], braking_delay(live, browser, url, end))
    return Row(
        "A jog in the panel brakes",
        f"within {show(BRAKES_WITHIN)}",
        ", ".join(f"{name} {show(delay)}" for name, delay in worst.items()),
        "",
        max(worst.values()) <= BRAKES_WITHIN,
        worst,
        of_goal=max(worst.values()) / BRAKES_WITHIN,
    )


def measure(effort: Effort) -> list[Row]:
    panel, turns = free_address(), effort.cases(short=1, full=3)
    with running(panel=panel) as live, live.robot() as robot:
        wait_for(lambda: is_served(panel))
        return [
            dead_man_row(live, robot, panel.url, turns),
            load_row(live, robot, panel.url, effort.sample_seconds, turns),
        ]
