"""Go to joint values or coordinates, after seeing that they can be reached."""

from nicegui import ui

from festo_driver.client import PointToPoint, Route
from festo_driver.panel.session import Session
from festo_driver.panel.targets import Verdict, coordinates_of, judge
from festo_driver.panel.wording import COORDINATES, JOINTS, SCALES, UNITS, show_all

# In percent of the planning limits.
_SPEEDS = (5, 25, 50, 100)


class MoveTab:
    def __init__(self, session: Session) -> None:
        self._session, self._station = session, session.station
        self.verdict = Verdict()
        self._judged: object = None
        self._filled = False
        self._route: Route | None = None
        with ui.element().classes("line"):
            self._mode = ui.toggle(["Joints", "XYZ"], value="Joints", on_change=self._fill)
            ui.space()
            ui.button("Take from the robot", on_click=self._fill).props("outline")
        with ui.element().classes("fields"):
            self._fields = [ui.input(suffix=unit.replace("°", "deg")) for unit in UNITS]
        self._answer = ui.label().classes("toned").style("min-height: 42px")
        with ui.element().classes("line"):
            self._speed = ui.toggle({each: f"{each} %" for each in _SPEEDS}, value=25)
            ui.space()
            session.button("Find a route", self._find_route, self._may_route).props("outline")
            session.button("Go", self._go, self._may_go, icon="play_arrow").style("width: 140px")
        ui.label("XYZ is the tool in the room's frame. The view shows the way.").classes("faint")

    @property
    def _cartesian(self) -> bool:
        return bool(self._mode.value == "XYZ")

    def _fill(self) -> None:
        snapshot = self._station.feed.snapshot
        values = [""] * len(JOINTS)
        if snapshot:
            here = snapshot.reference
            here = coordinates_of(self._station.gantry.forward(here)) if self._cartesian else here
            values = [f"{round(v * scale, 2):zg}" for v, scale in zip(here, SCALES, strict=True)]
        names = COORDINATES if self._cartesian else JOINTS
        for field, name, value in zip(self._fields, names, values, strict=True):
            field.label, field.value = name, value
        self._filled = snapshot is not None

    def _may_go(self) -> bool:
        return self._station.can_move and bool(self.verdict.joints) and not self.verdict.problem

    async def _go(self) -> None:
        self.refresh()
        if self._may_go():
            way = (
                self._route.segments if self._route else [PointToPoint(joints=self.verdict.joints)]
            )
            speed = self._speed.value / 100
            await self._session.run(lambda r: r.follow_path(way, speed=speed, wait=False))

    def _may_route(self) -> bool:
        return self._station.can_move and self.verdict.blocked

    async def _find_route(self) -> None:
        self.refresh()
        question, move = self._judged, PointToPoint(joints=self.verdict.joints)
        found: list[Route] = []
        if self._may_route() and await self._session.call(
            lambda r: found.append(r.plan_route(move))
        ):
            self.refresh()
            if question == self._judged:
                self._route = route = found[0]
                path = tuple(route.points.round(3).tolist())
                self._show(Verdict(joints=self.verdict.joints, path=path))

    def _show(self, verdict: Verdict) -> None:
        self.verdict = verdict
        how = f" by a route of {self._route.length * 1e3:.0f} mm" if self._route else ""
        self._answer.text = verdict.problem or f"Reachable{how}, at {show_all(verdict.joints)}."
        self._answer.classes("bad" if verdict.problem else "good", remove="bad good")

    def refresh(self) -> None:
        station, snapshot = self._station, self._station.feed.snapshot
        if not self._filled:
            self._fill()
        if snapshot is None or station.is_busy:
            return
        typed = [field.value for field in self._fields]
        question = typed, self._cartesian, [round(each, 3) for each in snapshot.reference]
        if question != self._judged:
            self._judged, self._route, here = question, None, snapshot.reference
            self._show(judge(station.gantry, station.keep_out, here, typed, self._cartesian))
