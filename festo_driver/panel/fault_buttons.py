"""Makes the simulator fail. Nothing else in the panel knows the simulator."""

from collections.abc import Callable
from functools import partial

from nicegui import ui

from festo_driver.panel.session import Session, in_thread
from festo_driver.panel.wording import JOINTS
from festo_kinematics import JOINT_NAMES
from festo_sim import FAULTS
from festo_sim.remote import Remote, RemoteError


class FaultButtons:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._simulator = Remote(str(session.station.config.bus.channel))
        with ui.element().classes("line"):
            self._joint = ui.toggle(dict(zip(JOINT_NAMES, JOINTS, strict=True)), value="joint_x")
            ui.space()
            clear = partial(self._tell, self._simulator.clear, "The causes are gone.")
            session.button("Remove all causes", clear)
        with ui.element().classes("faults"):
            for name, effect in FAULTS.items():
                session.button(name, partial(self._inject, name)).props("outline dense")
                ui.label(effect).classes("faint")

    async def _inject(self, name: str) -> None:
        await self._tell(
            partial(self._simulator.inject, name, self._joint.value), f"Injected {name}."
        )

    async def _tell(self, request: Callable[[], None], done: str) -> None:
        try:
            await in_thread(request)
        except RemoteError as error:
            self._session.say(str(error))
        else:
            self._session.say(done, bad=False)

    def refresh(self) -> None:
        """Nothing here changes by itself."""
