"""The buttons that are always at hand: power, homing, reset and the speed override."""

from functools import partial

from nicegui import ui
from nicegui.events import GenericEventArguments

from festo_driver.client import Robot
from festo_driver.control.power import State
from festo_driver.panel.session import Session
from festo_driver.panel.wording import JOINTS
from festo_kinematics import JOINT_NAMES


class Commands:
    def __init__(self, session: Session) -> None:
        self._session, self._station = session, session.station
        self._speed_shown = 0.0
        call, button = session.call, session.button
        with ui.element().classes("line"):
            self._buttons = [
                button("Reset", partial(call, Robot.reset), partial(self._is, State.FAULT)),
                button("Enable", partial(call, Robot.enable), partial(self._is, State.DISABLED)),
                button("Home all", partial(self._home, ()), self._may_home),
            ]
            one = ui.button("Home one").props("outline icon-right=arrow_drop_down")
            with session.guard(one, self._may_home), ui.menu().props("auto-close"):
                for name, joint in zip(JOINTS, JOINT_NAMES, strict=True):
                    home = button(f"Home {name}", partial(self._home, (joint,)), self._may_home)
                    home.props("flat align=left").style("display: flex; width: 100%")
            ui.space()
            off = button("Disable", partial(call, Robot.disable), partial(self._is, State.ENABLED))
            off.props("outline")
        with ui.element().classes("line").style("gap: 16px"):
            ui.label("Speed override")
            self._speed = ui.slider(min=1, max=100, value=100).classes("grows").style("width: auto")
            self._speed.props('aria-label="Speed override"').on("change", self._set_speed)
            self._percent = ui.label().classes("heading").style("width: 48px; text-align: right")

    def _is(self, state: State) -> bool:
        status = self._station.feed.status
        return bool(status and status.state is state)

    def _may_home(self) -> bool:
        return self._is(State.ENABLED) and not self._station.is_busy

    async def _home(self, joints: tuple[str, ...]) -> None:
        await self._session.run(lambda robot: robot.home(joints, wait=False))

    async def _set_speed(self, event: GenericEventArguments) -> None:
        if self._session.has_control and isinstance(event.args, int | float):
            await self._session.call(lambda robot: robot.set_speed(event.args / 100))
        self._speed_shown = 0.0  # so that the slider returns to what the driver has

    def refresh(self, next_button: str) -> None:
        for button in self._buttons:
            if button.props.get("outline") != (plain := button.text != next_button):
                button.props["outline"] = plain
        motion = self._station.motion
        self._speed.set_enabled(self._session.has_control and motion is not None)
        if motion and motion.speed != self._speed_shown:
            self._speed_shown, self._speed.value = motion.speed, round(motion.speed * 100)
        self._percent.text = f"{self._speed.value} %" if motion else ""
