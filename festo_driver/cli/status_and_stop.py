"""The work of `festo status` and `festo stop`: over the link on the robot PC, else over DDS."""

import contextlib
import dataclasses
import json
import os
import sys
from typing import Any

from festo_driver.cell.stack import Stack
from festo_driver.cycle.one_request import ask
from festo_driver.errors import GantryError, NotConnected
from festo_driver.formats import quantities

# A driver on another PC announces itself every 3 s, even if it has missed our own calls.
DISCOVERY_TIME = 3.5

Report = dict[str, Any]


def show_status(namespace: str, as_json: bool = False) -> None:
    report = status_by_link(namespace) or status_by_dds(namespace)
    print(json.dumps(report, indent=2) if as_json else describe(report))


def status_by_link(namespace: str) -> Report | None:
    with contextlib.suppress(NotConnected):  # the hardware node then reports it as offline
        if answer := ask(Stack(namespace=namespace).link_name, "festo status", "ReadStatus"):
            return dict(json.loads(answer.data))
    return None


def status_by_dds(namespace: str) -> Report:
    from festo_driver.client import Robot

    with Robot(namespace) as robot:
        now = robot.status()
        joints = robot.joints() if all(axis.online for axis in now.axes) else None
    report = dataclasses.asdict(now)
    for index, axis in enumerate(report["axes"]):
        axis["position"] = joints and joints.positions[index]
        axis["velocity"] = joints and joints.velocities[index]
    return report


def describe(report: Report) -> str:
    notes = [
        "ready" if report["ready"] else "not ready",
        f"source: {report['active_source'] or 'none'}",
        "simulated" * report["simulated"],
        f"not commissioned, so at {report['speed_cap']:.0%} speed" * (report["speed_cap"] < 1),
    ]
    lines = [f"{report['state']} ({', '.join(filter(None, notes))})"]
    lines += map(_describe_axis, report["axes"])
    for key in filter(report.get, ("last_fault", "last_refusal")):
        lines.append(f"{key.replace('_', ' ')}: {report[key]}")
    return "\n".join(lines)


def _describe_axis(axis: Report) -> str:
    name, position = axis["name"], axis["position"]
    place = "?" if position is None else quantities.show(position, quantities.is_linear(name))
    homed = "homed" if axis["homed"] else "not homed"
    return f"  {name:<11}{place:>15}  {homed:<10} {axis['drive_state']}  {axis['error']}".rstrip()


def stop(namespace: str) -> None:
    """Returns only once the cycle has said that the robot stands."""
    try:
        answer = ask(Stack(namespace=namespace).link_name, "festo stop", "Stop")
        if answer is None:
            _stop_by_dds(namespace)
        elif answer.ending != "succeeded":
            raise GantryError(answer.message)
    except NotConnected as error:
        advice = "the stop is not confirmed, so press the emergency stop if the robot moves"
        raise NotConnected(f"{advice}: {error}") from None
    print("stopped")


def _stop_by_dds(namespace: str) -> None:
    if os.isatty(2):
        print("no driver answers on this PC; looking for one on the network", file=sys.stderr)
    from festo_driver.client import Robot

    with Robot(namespace, DISCOVERY_TIME) as robot:
        try:
            robot.stop()
        except NotConnected:  # there is a driver, so it is worth the usual patience
            with Robot(namespace) as patient:
                patient.stop()
