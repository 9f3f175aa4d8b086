"""Hold-to-jog, by joint or in Cartesian space."""

from functools import partial

import msgspec
import numpy as np
from nicegui import ui
from nicegui.events import GenericEventArguments

from festo_driver.panel.session import Session
from festo_driver.panel.wording import JOINTS, SCALES, UNITS
from festo_kinematics import JOINT_NAMES

# In mm/s and degrees a second.
SPEEDS = {"Fine": (2, 1), "Slow": (20, 5), "Medium": (80, 15), "Fast": (200, 30)}
_FRAMES = {"": "Joints", "base_link": "Base", "tool0": "Tool"}
_DIRECTIONS = ("X", "Y", "Z", "RX", "RY", "RZ")
_HINTS = {
    "": "One axis moves while you hold its button. Z + goes down.",
    "base_link": "The tool moves along or about the room's axes while you hold. Z + goes up.",
    "tool0": "The tool moves along or about its own axes while you hold. Z + goes ahead.",
}


class _Renewal(msgspec.Struct):
    press: int
    axis: int
    sign: int
    sent: float


class JogTab:
    def __init__(self, session: Session) -> None:
        self._session, self._station = session, session.station
        self._ended = self._press = 0
        self._earlier_refusal = ""
        with ui.element().classes("line"):
            self._frame = ui.toggle(_FRAMES, value="")
            ui.space()
            self._speed = ui.toggle(list(SPEEDS), value="Slow")
        with ui.element().classes("pad"):
            self._rockers = [self._rocker(axis) for axis in range(len(JOINTS))]
        self._hint = ui.label().classes("faint")
        self._limit = ui.label().classes("waiting toned")
        ui.on("jog", self._renew)
        ui.on("release", self._release)

    def _rocker(self, axis: int) -> tuple[ui.label, ui.label]:
        with ui.element().classes("rocker"):
            self._button(axis, -1, "remove")
            with ui.element():
                labels = ui.label().classes("heading"), ui.label().classes("faint")
            self._button(axis, 1, "add")
        return labels

    def _button(self, axis: int, sign: int, icon: str) -> None:
        button = ui.button(icon=icon).props(f'data-axis={axis} data-sign="{sign}"')
        button.props["aria-label"] = f"Jog axis {axis + 1} {'forward' if sign > 0 else 'back'}"
        self._session.guard(button, lambda: self._station.can_jog)

    def _renew(self, event: GenericEventArguments) -> None:
        try:
            renewal = msgspec.convert(event.args, _Renewal)
        except msgspec.ValidationError:
            return
        axis = renewal.axis
        known = axis in range(len(JOINTS)) and abs(renewal.sign) == 1
        if not (known and self._session.has_control and renewal.press > self._ended):
            return
        if renewal.press != self._press:
            self._press, self._earlier_refusal = renewal.press, self._refusal()
        elif (refusal := self._refusal()) != self._earlier_refusal:
            self._earlier_refusal = refusal
            self._session.say(refusal)
        speed = renewal.sign * SPEEDS[self._speed.value][axis // 3] / SCALES[axis]
        drive = partial(self._drive, self._frame.value, axis, speed)
        if not self._station.dead_man.renew((self, renewal.press), renewal.sent, drive):
            self._ended = renewal.press
            ui.run_javascript("panel.release()")
            self._session.say("The jog was interrupted. Press again to go on.", bad=False)

    def _refusal(self) -> str:
        status = self._station.feed.status
        return status.last_refusal if status else ""

    def _release(self) -> None:
        if self._session.has_control:
            self._station.dead_man.release()

    def _drive(self, frame: str, axis: int, speed: float, share: float) -> None:
        robot = self._station.robot()
        if frame:
            twist = np.eye(6)[axis] * speed * share
            robot.twist(twist[:3], twist[3:], frame)
        else:
            robot.jog({JOINT_NAMES[axis]: speed * share})

    def refresh(self) -> None:
        frame, speeds = self._frame.value, SPEEDS[self._speed.value]
        for axis, (name, speed) in enumerate(self._rockers):
            name.text = (_DIRECTIONS if frame else JOINTS)[axis]
            speed.text = f"{speeds[axis // 3]} {UNITS[axis]}/s"
        self._hint.text = _HINTS[frame]
        snapshot = self._station.feed.snapshot
        self._limit.text = f"Held back by: {snapshot.limit}" if snapshot and snapshot.limit else ""
