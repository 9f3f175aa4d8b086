"""Open, edit, check and run a program, with its current line shown."""

import dataclasses
from collections.abc import Callable
from functools import partial
from pathlib import Path

from nicegui import ui

from festo_driver.cell.storage import data_file
from festo_driver.client import Motion, Robot
from festo_driver.control.safety.interlock import HELD
from festo_driver.errors import GantryError, ProgramError
from festo_driver.formats import userfiles
from festo_driver.panel.session import Session, in_thread
from festo_driver.programs.source import Source

_WINDOW = 200  # lines in the page at a time


class ProgramTab:
    def __init__(self, session: Session) -> None:
        self._session, self._station = session, session.station
        self._folder = data_file(self._station.config, "programs")
        self._shown: tuple[Source, int] | None = None
        self._lines: dict[int, ui.label] = {}
        self._marked = self._failed_at = 0
        with ui.element().classes("line"):
            self._title = ui.label().classes("heading grows")
            session.button("Open", self._choose, self._is_idle).props("outline")
            session.button("Edit", self._edit, self._is_idle).props("outline")
            ui.button("Download", on_click=self._download).props("outline")
        self._listing = ui.element().classes("listing")
        self._progress = ui.label().classes("toned").style("min-height: 21px")
        self._outcome = ""
        with ui.element().classes("line"):
            session.button("Check", self._check, lambda: self._station.can_move).props("outline")
            ui.space()
            session.button("Run", self._run, lambda: self._station.can_move, "play_arrow")
            session.button("Step", self._step, self._may_step, "skip_next")
            session.button("Pause", partial(session.call, Robot.pause), self._may_pause, "pause")
            session.button("Resume", partial(session.call, Robot.resume), self._may_resume)

    def _is_idle(self) -> bool:
        return not self._station.program_is_running

    def _is_paused(self) -> bool:
        motion = self._station.motion
        return bool(motion and motion.paused)

    def _may_resume(self) -> bool:
        status = self._station.feed.status
        return self._is_paused() or bool(status and status.ready and status.last_refusal == HELD)

    def _may_pause(self) -> bool:
        motion = self._station.motion
        return bool(motion and motion.busy and not motion.paused)

    def _may_step(self) -> bool:
        return self._is_paused() or self._station.can_move

    # Choosing a program

    async def _choose(self) -> None:
        files = sorted([*self._folder.glob("*.yaml"), *self._folder.glob("*.yml")])

        def load(file: Path) -> None:
            program = Source.of_file(file)
            self._take(program, ". ".join(program.unread_columns()))

        async def choose(file: Path) -> None:
            dialog.close()
            await self._session.attempt(partial(load, file))

        with ui.dialog(value=True) as dialog, ui.card():
            ui.label("Programs" if files else "No programs yet").classes("heading")
            ui.label(f"Put their files in {self._folder}").classes("faint toned")
            for file in files:
                self._session.button(file.name, partial(choose, file)).props("flat")
        dialog.on("hide", dialog.delete)

    async def _edit(self) -> None:
        program = self._station.program

        async def keep() -> None:
            if len(editor.value) > userfiles.MAX_YAML_BYTES:
                self._session.say(f"The limit is {userfiles.MAX_YAML_BYTES // 1024} KiB.")
            else:
                # Only the tables that it had: text from a browser never makes us open a file.
                self._take(dataclasses.replace(program, text=editor.value))
                dialog.close()

        with ui.dialog(value=True).props("persistent") as dialog, ui.card().classes("editor"):
            editor = ui.textarea("Program text", value=program.text)
            editor.props("outlined rows=16 spellcheck=false")
            with ui.element().classes("line"):
                ui.label("No file is changed. Download keeps a copy.").classes("faint grows")
                ui.button("Cancel", on_click=dialog.close).props("outline")
                self._session.button("Use it", keep, self._is_idle)
        dialog.on("hide", dialog.delete)

    def _take(self, program: Source, note: str = "") -> None:
        if self._is_idle():
            self._station.program, self._failed_at, self._outcome = program, 0, note

    def _download(self) -> None:
        program = self._station.program
        ui.download.content(program.text, f"{Path(program.name).stem}.yaml")

    # Running it

    async def _check(self) -> None:
        def check() -> str:
            plan = self._station.robot().check_program(self._station.program)
            return f"The check passed. It takes about {plan.duration:.1f} s. {plan.summary}."

        await self._report(check)

    async def _run(self, stepping: bool = False) -> None:
        station = self._station
        if station.program_is_running:
            return

        def start(robot: Robot) -> Motion:
            run = robot.run_program(station.program, paused=stepping, wait=False)
            if stepping and not run.done:
                run.step()
            return run

        station.program_is_running = True
        try:
            await self._report(lambda: "Finished." if station.run(start) else "Stopped.")
        finally:
            station.program_is_running = False

    async def _step(self) -> None:
        await (self._session.call(Robot.step) if self._is_paused() else self._run(stepping=True))

    async def _report(self, work: Callable[[], str]) -> None:
        self._failed_at, self._outcome = 0, "Checking"
        self._progress.classes(remove="bad")
        try:
            self._outcome = await in_thread(work)
        except GantryError as error:
            self._outcome = str(error)
            self._failed_at = error.line if isinstance(error, ProgramError) else 0
            self._progress.classes("bad")

    def refresh(self) -> None:
        station, motion = self._station, self._station.motion
        self._title.text = station.program.name
        line = self._failed_at
        if motion and motion.line:
            self._progress.text = f"{motion.program}, line {motion.line}: {motion.step}"
            line = motion.line if station.program_is_running else 0  # else it is a script's
        else:
            self._progress.text = self._outcome
        self._list(station.program, max(line - 1, 0) // _WINDOW * _WINDOW)
        if line != self._marked:
            if self._marked in self._lines:
                self._lines[self._marked].classes(remove="current")
            self._marked = line
            if label := self._lines.get(line):
                label.classes("current")
                ui.run_javascript(f"{label.html_id}.scrollIntoView({{block: 'nearest'}})")

    def _list(self, program: Source, skipped: int) -> None:
        if (program, skipped) == self._shown:
            return
        self._shown, self._marked = (program, skipped), 0
        lines = program.text.rstrip().split("\n")
        shown = enumerate(lines[skipped : skipped + _WINDOW], skipped + 1)
        self._listing.clear()
        with self._listing:
            self._lines = {number: ui.label(f"{number:>3}  {text}") for number, text in shown}
            if len(lines) > skipped + _WINDOW:
                ui.label(f"     and {len(lines) - skipped - _WINDOW} more lines").classes("faint")
