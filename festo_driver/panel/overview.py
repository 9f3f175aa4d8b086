"""The side of the page that only shows: the state in words, the 3D view and the position."""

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
                self._joints = _row("Joints", JOINTS)
                self._tool = _row("Tool", COORDINATES)
        self._target: list[float] | None = None

    def refresh(self, summary: Summary, preview: Verdict) -> None:
        self._card.classes(replace=f"sheet padded state {summary.tone}")
        self._headline.text = summary.headline
        self._reason.text, self._advice.text = summary.reason, summary.advice
        station = self._station
        self._view.show_path(station.path if station.is_busy else list(preview.path))
        if (target := preview.path[-1] if preview.path else None) != self._target:
            self._target = target
            self._view.show_target(target)
        snapshot, status = station.feed.snapshot, station.feed.status
        if not (snapshot and status):
            for label in (*self._joints, *self._tool):
                label.text = "?"
            return
        self._view.show_joints(snapshot.position)
        tool = coordinates_of(station.gantry.forward(snapshot.position))
        homed = [axis.homed for axis in status.axes]  # a count means nothing before that
        for i, position in enumerate(snapshot.position):
            self._joints[i].text = show(i, position) if homed[i] else "?"
            self._tool[i].text = show(i, tool[i]) if all(homed) else "?"


def _row(title: str, names: tuple[str, ...]) -> list[ui.label]:
    ui.label(title).classes("heading").style("grid-row: span 2; align-self: center")
    for name, unit in zip(names, UNITS, strict=True):
        ui.label(f"{name} {unit}").classes("faint")
    return [ui.label().classes("value") for _ in names]
