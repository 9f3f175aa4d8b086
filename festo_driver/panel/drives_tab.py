"""The drives themselves: their states, the bus, and their objects."""

from collections.abc import Callable
from functools import partial

from nicegui import ui

from festo_driver.commissioning.catalogue import Catalogue
from festo_driver.commissioning.drives import Drives, through_cycle
from festo_driver.commissioning.listings import history_lines, pdo_lines, value_line
from festo_driver.commissioning.variables import TYPES, Variable
from festo_driver.control.power import State
from festo_driver.cycle.messages import Statistics
from festo_driver.drive.inspection import read_errors
from festo_driver.drive.procedure import Aborted
from festo_driver.errors import GantryError
from festo_driver.panel.session import Session, in_thread
from festo_driver.panel.wording import JOINTS, NMT_STATES, decode_statusword

_COLUMNS = ("Axis", "Node", "NMT", "CiA 402", "Statusword")
_OWN_TYPE = "as listed"
_CATALOGUE = Catalogue()

Question = Callable[[Drives, int], str]


class DrivesTab:
    def __init__(self, session: Session) -> None:
        self._session, self._station = session, session.station
        self._bus = ui.label().classes("faint")
        columns = [{"name": c, "label": c, "field": c, "align": "left"} for c in _COLUMNS]
        self._table = ui.table(columns=columns, rows=[], row_key="Axis")
        self._table.props("dense flat bordered hide-bottom")
        with ui.element().classes("line"):
            self._axis = ui.toggle(dict(enumerate(JOINTS)), value=0)
            ui.space()
            ui.button("Error history", on_click=lambda: self._ask(_errors)).props("outline")
            ui.button("PDO mapping", on_click=lambda: self._ask(_pdos)).props("outline")
        with ui.element().classes("line"):
            names = [each.entry.name for each in _CATALOGUE.listed]
            self._object = ui.input("Object name or index", autocomplete=names).classes("grows")
            self._type = ui.select([_OWN_TYPE, *TYPES], label="Type", value=_OWN_TYPE)
            ui.button("Read", on_click=self._read).props("outline")
            self._value = ui.input("New value").style("width: 110px")
            session.button("Write", self._propose, self._is_off)
        self._answer = ui.label().classes("report")
        self._hint = ui.label("Objects can be written only while the motors are off.")
        self._hint.classes("faint")

    def _is_off(self) -> bool:
        status = self._station.feed.status
        return bool(status and status.state in (State.DISABLED, State.FAULT))

    def _variable(self) -> Variable:
        variable = _CATALOGUE.find(self._object.value or "")
        return variable if self._type.value == _OWN_TYPE else variable.retyped(self._type.value)

    async def _ask(self, question: Question, axis: int | None = None) -> None:
        joint = self._station.config.axes[self._axis.value if axis is None else axis]
        node_id = joint.drive.node_id

        def work() -> str:
            # A drive serves one transfer at a time, whichever browser asks.
            with (
                self._station.drive_access,
                through_cycle(self._station.stack) as drives,
                drives.naming(node_id),
            ):
                return f"{joint.name}\n{question(drives, node_id)}"

        try:
            self._answer.text = await in_thread(work)
        except GantryError as error:
            self._answer.text = str(error)
        scroll = f"{self._answer.html_id}.scrollIntoView({{block: 'nearest'}})"
        self._answer.client.run_javascript(scroll)

    async def _read(self) -> None:
        await self._ask(lambda drives, node_id: value_line(drives, node_id, self._variable()))

    async def _propose(self) -> None:
        try:
            variable = self._variable()
            if variable.kind == "unknown":
                raise GantryError(f"the type of {variable.entry} is unknown; choose one")
            data = variable.parse(self._value.value or "")
        except GantryError as error:
            self._answer.text = str(error)
            return
        axis = self._axis.value
        self._session.confirm(
            f"Write {variable.show(data)} to {variable.entry} of {JOINTS[axis]}?",
            "A wrong value can make the axis move wrongly once it is enabled.",
            "Write it",
            partial(self._ask, partial(_write, variable, data), axis),
        )

    def refresh(self) -> None:
        feed = self._station.feed
        status, statistics = feed.status, feed.statistics
        self._bus.text = _timing(statistics) if statistics else "Waiting for the cycle's figures"
        self._hint.visible = not self._is_off()
        rows = []
        for index, axis in enumerate(status.axes if status else ()):
            nmt = NMT_STATES.get(statistics.nmt_states[index] if statistics else 0, "unknown")
            word = f"0x{axis.statusword:04X} {decode_statusword(axis.statusword)}"
            word = ". ".join(filter(None, (word if axis.online else "no answer", axis.error)))
            node_id = self._station.config.axes[index].drive.node_id
            cells = JOINTS[index], node_id, nmt, axis.drive_state, word
            rows.append(dict(zip(_COLUMNS, cells, strict=True)))
        if rows != self._table.rows:
            self._table.rows = rows


def _timing(now: Statistics) -> str:
    priority = "" if now.real_time else " No real-time priority."
    return (
        f"Bus load {now.bus_load:.0%} (calculated). Cycle jitter {now.jitter_p99 * 1e3:.2f} ms at "
        f"p99, {now.jitter_max * 1e3:.2f} ms at most. {now.counters['late_cycles']:,} of "
        f"{now.counters['cycles']:,} cycles late.{priority}"
    )


def _errors(drives: Drives, node_id: int) -> str:
    return "\n".join(history_lines(drives.run(node_id, read_errors())))


def _pdos(drives: Drives, node_id: int) -> str:
    return "\n".join(pdo_lines(drives, node_id, _CATALOGUE))


def _write(variable: Variable, data: bytes, drives: Drives, node_id: int) -> str:
    drives.download(node_id, variable.entry, data)
    try:
        return f"written; {value_line(drives, node_id, variable)}"
    except Aborted:
        return f"{variable.entry} is written, but cannot be read back"
