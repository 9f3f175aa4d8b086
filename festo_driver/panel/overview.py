"""The side of the page that only shows: the state in words, the 3D view and the position."""

import json

from nicegui import ui

from festo_driver.panel.scene import RobotView
from festo_driver.panel.station import Station
from festo_driver.panel.targets import Verdict, coordinates_of
from festo_driver.panel.wording import COORDINATES, JOINTS, UNITS, Summary, show


class Overview:
    def __init__(self, station: Station) -> None:
        self._station = station
        with ui.element().classes("sheet padded state").props("role=status") as self._card:
            self._headline = ui.label().classes("headline toned")
            self._reason = ui.label().classes("toned")
            self._advice = ui.label()
            if (cap := station.config.speed_cap) < 1:
                ui.label(f"Not commissioned yet: speeds are held to {cap:.0%}.").classes("faint")
        with ui.element().classes("sheet fills"):
            self._view = RobotView(station.urdf, station.config.workspace)
            with ui.element().classes("readout"):
                _row("Joints", JOINTS)
                _row("Tool", COORDINATES)
        self._values: list[str] = []
        self._target: list[float] | None = None

    def refresh(self, summary: Summary, preview: Verdict) -> None:
        self._card.classes(replace=f"sheet padded state {summary.tone}")
        self._headline.text = summary.headline
        self._reason.text, self._advice.text = summary.reason, summary.advice
        station = self._station
        self._view.show_path(
            station.path if station.is_busy else list(preview.path) or station.route
        )
        if (target := preview.path[-1] if preview.path else None) != self._target:
            self._target = target
            self._view.show_target(target)
        if snapshot := station.feed.snapshot:
            self._view.show_joints(snapshot.position)
        if (values := self._read_out()) != self._values:
            self._values = values
            ui.run_javascript(f"panel.readOut({json.dumps(values)})")

    def _read_out(self) -> list[str]:
        snapshot, status = self._station.feed.snapshot, self._station.feed.status
        if not (snapshot and status):
            return ["?"] * (len(JOINTS) + len(COORDINATES))
        tool = coordinates_of(self._station.gantry.forward(snapshot.position))
        homed = [axis.homed for axis in status.axes]  # a count means nothing before that
        return [
            *(show(i, value) if homed[i] else "?" for i, value in enumerate(snapshot.position)),
            *(show(i, value) if all(homed) else "?" for i, value in enumerate(tool)),
        ]


def _row(title: str, names: tuple[str, ...]) -> None:
    ui.label(title).classes("heading").style("grid-row: span 2; align-self: center")
    for name, unit in zip(names, UNITS, strict=True):
        ui.label(f"{name} {unit}").classes("faint")
    for _ in names:
        ui.element().classes("value")
