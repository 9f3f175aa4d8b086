"""Teach, list, go to and forget poses."""

import contextlib
import math
import time
from functools import partial

from nicegui import background_tasks, ui

from festo_driver.client import Robot, Route
from festo_driver.client.state import TaughtPose
from festo_driver.errors import GantryError
from festo_driver.panel.session import Session, in_thread
from festo_driver.panel.targets import coordinates_of
from festo_driver.panel.wording import COORDINATES, show_all

SPEED = 0.25
_RELOAD = 2.0  # a script or another page may teach too
_MOST_SHOWN = 50


class PosesTab:
    def __init__(self, session: Session) -> None:
        self._session, self._station = session, session.station
        self._shown: object = None
        self._loaded_at, self._loading = 0.0, False
        self._poses: dict[str, TaughtPose] = {}
        with ui.element().classes("line"):
            self._name = ui.input("Pose name").classes("grows").props("maxlength=200")
            session.button("Teach here", self._teach, lambda: self._station.can_move, "push_pin")
        self._note = ui.label().classes("faint")
        self._list = ui.column().style("gap: 8px")

    async def _teach(self) -> None:
        name = self._name.value.strip()

        async def teach(replace: bool) -> None:
            if await self._session.call(lambda robot: robot.teach(name, replace=replace)):
                self._name.value, self._loaded_at = "", 0.0

        if name in self._poses:
            warning = "Every program that uses it will go to the new place."
            self._session.confirm(f"Replace {name}?", warning, "Replace", partial(teach, True))
        else:
            await teach(False)

    async def _go(self, name: str) -> None:
        session, snapshot, pose = self._session, self._station.feed.snapshot, self._poses.get(name)
        hit = (
            snapshot
            and pose
            and self._station.keep_out.first_hit([snapshot.reference, pose.joints])
        )
        found: list[Route] = []

        async def go_round() -> None:
            now = self._station.feed.snapshot
            if not (now and snapshot and math.dist(now.reference, snapshot.reference) < 1e-3):
                await self._go(name)  # it was moved meanwhile, so show the route from here
                return
            await session.run(lambda r: r.follow_path(found[0].segments, speed=SPEED, wait=False))

        if not hit:
            await session.run(lambda robot: robot.move_to(name, speed=SPEED, wait=False))
        elif await session.call(lambda robot: found.append(robot.plan_route(name))):
            warning = f"The straight way to {name} is blocked. The view shows a route."
            session.confirm(f"Go round {hit.obstacle}?", warning, "Take the route", go_round)

    async def _forget(self, name: str) -> None:
        async def forget() -> None:
            await self._session.call(partial(Robot.forget, name=name))
            self._loaded_at = 0.0

        warning = "A program that uses it will be refused."
        self._session.confirm(f"Forget {name}?", warning, "Forget it", forget)

    async def _load(self) -> None:
        self._loaded_at = time.monotonic()
        try:
            self._poses = (await in_thread(lambda: self._station.robot().taught())).poses
        except GantryError as error:
            self._note.text, self._shown = str(error), None
        else:
            with contextlib.suppress(RuntimeError):  # the page was closed meanwhile
                self._show()
        finally:
            self._loading = False

    def _show(self) -> None:
        names = sorted(self._poses)
        if len(names) > _MOST_SHOWN:
            names = [name for name in names if self._name.value.strip() in name][:_MOST_SHOWN]
        rows = [
            (name, show_all(coordinates_of(self._poses[name].pose), COORDINATES)) for name in names
        ]
        if not self._poses:
            self._note.text = "No poses yet. Jog the robot to a place, and give it a name."
        elif len(names) < len(self._poses):
            self._note.text = f"{len(names)} of {len(self._poses)} poses. Type a name to search."
        else:
            self._note.text = f"Go there moves at {SPEED:.0%} of the full speed."
        if rows != self._shown:
            self._shown = rows
            self._list.clear()
            with self._list:
                for name, place in rows:
                    self._add(name, place)

    def _add(self, name: str, place: str) -> None:
        session = self._session
        with ui.element().classes("line entry"):
            with ui.element().classes("grows"):
                ui.label(name).classes("heading")
                ui.label(place).classes("faint")
            session.button("Forget", partial(self._forget, name)).props("flat")
            session.button("Go there", partial(self._go, name), lambda: self._station.can_move)

    def refresh(self) -> None:
        if not self._loading and time.monotonic() - self._loaded_at > _RELOAD:
            self._loading = True
            background_tasks.create(self._load())
