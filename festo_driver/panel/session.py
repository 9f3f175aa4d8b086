"""One open page: whether it has control, and how its buttons reach the robot."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import TypeVar

from nicegui import ui
from nicegui.events import GenericEventArguments

from festo_driver.client import Motion, Robot
from festo_driver.errors import GantryError
from festo_driver.panel.station import Station
from festo_driver.support import threads

# A browser that lost its connection sends its clicks when it is back, which may be much later.
CLICK_LIFE = 2.0

Value = TypeVar("Value")
Action = Callable[[], Awaitable[object]]


def in_thread(work: Callable[[], Value]) -> Awaitable[Value]:
    return asyncio.wrap_future(threads.in_thread(work))


class Session:
    def __init__(self, station: Station) -> None:
        self.station = station
        self._client = ui.context.client
        self._guarded: list[tuple[ui.button, Callable[[], object]]] = []

    @property
    def has_control(self) -> bool:
        return self.station.controller is self

    def say(self, text: str, bad: bool = True) -> None:
        if not self._client.is_deleted:
            with self._client:
                kind = "negative" if bad else "dark"
                ui.notify(text, color=kind, multi_line=True, timeout=8000 if bad else 3000)

    async def attempt(self, work: Callable[[], object]) -> bool:
        """Run something that blocks, and show why if it fails."""
        try:
            await in_thread(work)
        except GantryError as error:
            self.say(str(error))
            return False
        return True

    async def call(self, request: Callable[[Robot], object]) -> bool:
        return await self.attempt(lambda: request(self.station.robot()))

    async def run(self, start: Callable[[Robot], Motion]) -> bool:
        return await self.attempt(lambda: self.station.run(start))

    def guard(self, button: ui.button, when: Callable[[], object] = lambda: True) -> ui.button:
        """The button works only while this page has control and `when` holds."""
        button.disable()
        self._guarded.append((button, when))
        return button

    def button(
        self,
        text: str,
        action: Action,
        when: Callable[[], object] = lambda: True,
        icon: str | None = None,
    ) -> ui.button:
        """Every button that moves or changes something is made here."""

        async def click(event: GenericEventArguments) -> None:
            if not self.has_control:
                self.say("This page does not have control.")
            elif isinstance(event.args, int | float) and time.monotonic() - event.args < CLICK_LIFE:
                await action()
            else:
                self.say(f"The click on {text} arrived late, and was ignored.")

        button = ui.button(text, icon=icon)
        button.on("click", click, js_handler="() => emit(panel.now())")
        return self.guard(button, when)

    def confirm(self, question: str, warning: str, verb: str, action: Action) -> None:
        async def confirmed() -> None:
            if dialog.value:  # not for the second click of two
                dialog.close()
                await action()

        with self._client.content, ui.dialog(value=True) as dialog, ui.card():
            ui.label(question).classes("heading")
            ui.label(warning)
            with ui.element().classes("line"):
                ui.space()
                ui.button("Cancel", on_click=dialog.close).props("outline")
                self.button(verb, confirmed)
        dialog.on("hide", dialog.delete)

    def refresh(self) -> None:
        self._guarded = [each for each in self._guarded if not each[0].is_deleted]
        for button, when in self._guarded:
            button.set_enabled(self.has_control and bool(when()))
