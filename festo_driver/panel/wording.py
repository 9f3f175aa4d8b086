"""The robot's state in plain words, and values in the units that operators use."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

from festo_driver.control.power import State
from festo_driver.cycle.messages import Status
from festo_kinematics import JOINT_NAMES

JOINTS = tuple(name.removeprefix("joint_").upper() for name in JOINT_NAMES)
COORDINATES = ("X", "Y", "Z", "Roll", "Pitch", "Yaw")
# Joints and coordinates alike are three lengths, then three angles.
UNITS = ("mm", "mm", "mm", "°", "°", "°")
SCALES = (1e3, 1e3, 1e3, *[math.degrees(1)] * 3)

_DOING = {
    "homing": "Homing",
    "trajectory": "Moving along a path",
    "stream": "Jogging",
    "profile": "Moving to a position",
    "nudge": "Testing an axis",
    "tuning": "Tuning an axis",
}
_PASSING = {
    State.STARTING: "Checking the drives",
    State.ENABLING: "Switching the motors on",
    State.DISABLING: "Switching the motors off",
}
# The other bits spell the CiA 402 state.
_STATUS_BITS = {
    4: "voltage enabled",
    7: "warning",
    8: "moving",
    9: "remote",
    10: "target reached",
    11: "internal limit",
    12: "acknowledged or at rest",
    13: "following or homing error",
    14: "manufacturer's bit",
    15: "referenced",
}
NMT_STATES = {4: "stopped", 5: "operational", 127: "pre-operational"}


class Summary(NamedTuple):
    tone: Literal["good", "busy", "waiting", "bad"]
    headline: str
    advice: str = ""
    reason: str = ""
    next_button: str = ""


def summarise(status: Status | None, paused: bool = False) -> Summary:
    if status is None:
        advice = "If this lasts, look at the terminal in which it was started."
        return Summary("bad", "The driver does not answer", advice)
    if status.state is State.FAULT:
        advice = "Remove the cause, then press Reset."
        return Summary("bad", "Stopped by a fault", advice, status.last_fault, "Reset")
    if status.state in _PASSING:
        return Summary("busy", _PASSING[status.state], "This takes a moment.")
    if status.state is State.DISABLED:
        advice = "Check that nobody is inside the cell, then press Enable."
        return Summary("waiting", "The motors are off", advice, next_button="Enable")
    if paused:
        return Summary("waiting", "Paused", "Resume or Step goes on, and Stop ends the motion.")
    if status.source in _DOING:
        return Summary("busy", _DOING[status.source], "Stop, or Esc, brakes the robot.")
    if unhomed := [name for name, axis in zip(JOINTS, status.axes, strict=True) if not axis.homed]:
        advice = "Press Home all. Each axis moves slowly to its switch."
        return Summary("waiting", f"Not homed: {', '.join(unhomed)}", advice, "", "Home all")
    return Summary("good", "Ready", "Jog the robot, move it to a target, or run a program.")


def decode_statusword(word: int) -> str:
    return ", ".join(text for bit, text in _STATUS_BITS.items() if word >> bit & 1)


def show(index: int, value: float) -> str:
    return f"{value * SCALES[index]:z.1f}"


def show_all(values: Sequence[float], names: Sequence[str] = JOINTS) -> str:
    units = (unit.replace("mm", " mm") for unit in UNITS)
    parts = zip(names, values, units, strict=False)
    return ", ".join(
        f"{name} {show(i, value)}{unit}" for i, (name, value, unit) in enumerate(parts)
    )
