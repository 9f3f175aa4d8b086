"""The page that one browser sees."""

import contextlib
import time
from collections.abc import Callable
from typing import Protocol

from nicegui import ui

from festo_driver.errors import GantryError
from festo_driver.panel.commands import Commands
from festo_driver.panel.dead_man import RENEWAL
from festo_driver.panel.drives_tab import DrivesTab
from festo_driver.panel.fault_buttons import FaultButtons
from festo_driver.panel.jog_tab import JogTab
from festo_driver.panel.move_tab import MoveTab
from festo_driver.panel.overview import Overview
from festo_driver.panel.plots_tab import PlotsTab
from festo_driver.panel.poses_tab import PosesTab
from festo_driver.panel.program_tab import ProgramTab
from festo_driver.panel.session import Session, in_thread
from festo_driver.panel.station import Station
from festo_driver.panel.targets import Verdict
from festo_driver.panel.wording import summarise

_REFRESH = 0.1
_ANSWER_TIME = 5.0
_LOST = (
    "No connection to the driver. This page is out of date, and its Stop button does not work. "
    "Use the emergency stop if you must."
)


class Tab(Protocol):
    def refresh(self) -> None: ...


class Page:
    def __init__(self, station: Station) -> None:
        self._station, self._session = station, Session(station)
        self._client = ui.context.client
        self._bar()
        ui.label(_LOST).classes("lost").props("role=alert")
        with ui.element().classes("desk"):
            with ui.element().classes("side"):
                self._overview = Overview(station)
            with ui.element().classes("side"):
                with ui.element().classes("sheet padded"):
                    self._commands = Commands(self._session)
                with ui.element().classes("sheet fills"):
                    self._add_tabs()
        ui.on("stop", self._stop)
        self._client.on_connect(self._connected)
        self._client.on_disconnect(self._disconnected)
        ui.timer(_REFRESH, self._tick)

    def _bar(self) -> None:
        station = self._station
        with ui.element("header").classes("bar"):
            with ui.element().classes("identity"):
                ui.label("Festo gantry").classes("name")
                ui.label(station.stack.name.replace("domain", "ROS domain ", 1)).classes("place")
            if station.config.simulated:
                with ui.element().classes("banner"):
                    ui.label("SIMULATION").style("display: inline")
                    ui.label(": no real robot moves").classes("more")
            self._seat = ui.label().classes("seat")
            self._take = ui.button("Take control", color="white", on_click=self._take_control)
            self._take.props("outline no-wrap").set_visibility(False)
            # panel.js stops on the press, and on Esc. The click is for the keyboard.
            stop = ui.button("STOP (Esc)", color="negative").classes("stop")
            stop.on("click", js_handler="(event) => event.detail || panel.stop()")

    def _add_tabs(self) -> None:
        kinds: dict[str, Callable[[Session], Tab]] = {
            "Jog": JogTab,
            "Move": MoveTab,
            "Poses": PosesTab,
            "Program": ProgramTab,
            "Plots": PlotsTab,
            "Drives": DrivesTab,
        }
        if self._station.config.simulated:
            kinds["Faults"] = FaultButtons
        with ui.tabs().props("dense no-caps align=justify active-color=primary") as self._chosen:
            for name in kinds:
                ui.tab(name)
        self._tabs: dict[str, Tab] = {}
        with ui.tab_panels(self._chosen, value="Jog", animated=False):
            for name, kind in kinds.items():
                with ui.tab_panel(name):
                    self._tabs[name] = kind(self._session)

    async def _connected(self) -> None:
        self._station.join(self._session)
        while self._client.has_socket_connection:
            with contextlib.suppress(GantryError):  # the nodes are still starting
                await in_thread(self._station.robot)
                return

    def _disconnected(self) -> None:
        if not self._client.has_socket_connection:  # else it has reconnected already
            self._station.leave(self._session)

    def _take_control(self) -> None:
        self._station.take_control(self._session)

    async def _stop(self) -> None:
        ticket = self._station.brake()
        if await self._session.attempt(lambda: self._station.finish_stop(ticket)):
            self._session.say("The robot stands still.", bad=False)

    async def _tick(self) -> None:
        """Waits for the browser's answer, so that a slow one skips pictures and never lags."""
        if self._client.has_socket_connection:
            self._refresh()
            renewal = min(RENEWAL, self._station.config.cycle.stream_timeout / 2)
            tick = f"panel.tick({time.monotonic()}, {renewal})"
            with contextlib.suppress(TimeoutError):
                await self._client.run_javascript(tick, timeout=_ANSWER_TIME)

    def _refresh(self) -> None:
        station, session = self._station, self._session
        tab = self._tabs[str(self._chosen.value)]
        tab.refresh()
        summary = summarise(station.feed.status, bool(station.motion and station.motion.paused))
        self._overview.refresh(summary, tab.verdict if isinstance(tab, MoveTab) else Verdict())
        self._commands.refresh(summary.next_button)
        self._seat.text = "You have control" if session.has_control else "Watching"
        self._take.visible = not session.has_control
        self._take.set_enabled(station.control_may_pass)
        session.refresh()
