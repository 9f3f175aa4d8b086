"""`festo commission`: from the shipped configuration to a finished one, a check at a time."""

import contextlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

from festo_driver.cell.storage import data_file
from festo_driver.commissioning import adoption, progress
from festo_driver.commissioning.axis_checks import AxisChecks
from festo_driver.commissioning.config_file import ConfigFile
from festo_driver.commissioning.dialogue import Changed, Declined, Dialogue, Operator, keys_of
from festo_driver.commissioning.doctor import PC, Examination
from festo_driver.commissioning.drives import Drives
from festo_driver.commissioning.first_moves import FirstMoves
from festo_driver.commissioning.guide_driver import Driver
from festo_driver.commissioning.long_moves import LongMoves
from festo_driver.config import VERTICAL_AXIS, Joint, RobotConfig
from festo_driver.control.commands import Disable
from festo_driver.control.untuned import in_force
from festo_driver.drive import objects
from festo_driver.drive.inspection import Facts, Finding, Level
from festo_driver.errors import GantryError

# Z first: once it is up, the others can move without dragging the tool.
ORDER = (VERTICAL_AXIS, 0, 1, 3, 4, 5)
TIMING_SECONDS = 1.0
# The guide mends the first two itself, and a stall of the PC only stops the robot.
_NO_HINDRANCE = ("limits", "state", "SYNC jitter")


class Site(Protocol):
    """The two ways to the robot. Each uses the file as it is then."""

    file: ConfigFile | None

    def drives(self) -> contextlib.AbstractContextManager[Drives]: ...

    def driver(self) -> contextlib.AbstractContextManager[tuple[Driver, RobotConfig]]: ...


class _Check(NamedTuple):
    name: str
    owner: type[AxisChecks]
    run: Callable[[Any], None]


# The watchdog is proved before homing, which is the first long move.
_FIRST = (
    _Check("direction", FirstMoves, FirstMoves.direction),
    _Check("scale", FirstMoves, FirstMoves.scale),
    _Check(progress.WATCHDOG, FirstMoves, FirstMoves.loss_of_pc),
    _Check("homing", FirstMoves, FirstMoves.homing),
)
_GAINS = _Check(progress.GAINS, LongMoves, LongMoves.gains)
# These need all six axes homed.
_LATER = (
    _Check("room", LongMoves, LongMoves.room),
    _GAINS,
    _Check("scale on a long move", LongMoves, LongMoves.long_scale),
    _Check("ends", LongMoves, LongMoves.ends),
)


def commission(site: Site, operator: Operator, again: Sequence[int] = ()) -> None:
    """Runs the checks that are yet to pass; or all those of the axes in `again`, and no others.

    Raises GantryError, with the remedy, at a check that it cannot mend. Ends switched off.
    """
    if site.file and not site.file.path.exists():
        operator.say(f"There is no {site.file.path} yet, so it starts as the shipped robot.yaml.")
    with site.drives() as drives:
        path = data_file(drives.config, progress.FILE_NAME, create_folder=True)
        passed = progress.Progress(path, drives.config.cycle)
        dialogue = Dialogue(operator, drives.config, site.file, passed)
        guide = _Guide(site, dialogue, adoption.read_facts(drives, drives.scan()), again)
    guide.run()


class _Guide:
    def __init__(
        self, site: Site, dialogue: Dialogue, facts: dict[int, Facts], again: Sequence[int]
    ) -> None:
        self._site, self._dialogue, self._facts, self._again = site, dialogue, facts, again
        self._axes = [axis for axis in ORDER if axis in again or not again]
        self._progress = dialogue.progress
        self._progress.serial_numbers = {
            node_id: each.get(objects.SERIAL_NUMBER) for node_id, each in facts.items()
        }
        self._announced = -1

    def _joint(self, axis: int) -> Joint:
        return self._dialogue.config.axes[axis]

    def run(self) -> None:
        dialogue = self._dialogue
        adoption.assign_nodes(dialogue, self._facts)
        self._adopt_drives()
        self._examine()
        will_move = self._again or any(self._open(axis, (*_FIRST, *_LATER)) for axis in ORDER)
        question = "Is the workspace clear, and your hand on the emergency stop?"
        if will_move and not dialogue.agrees(question):
            raise GantryError("nothing was moved")
        for axis in self._again:
            self._progress.record(self._joint(axis), set())
        try:
            while not self._check_until_a_change():
                self._adopt_drives()
        except GantryError as error:
            if not isinstance(error, Declined):
                self._withdraw(error)
            raise
        self._finish()

    def _withdraw(self, error: GantryError) -> None:
        dialogue = self._dialogue
        if dialogue.file:
            dialogue.offer(f"A check failed: {error}", {"commissioned": False})
        elif dialogue.config.commissioned:
            dialogue.say("A check failed, so set `commissioned: false` in the configuration.")

    def _adopt_drives(self) -> None:
        for axis in ORDER:
            adoption.adopt_drive(self._dialogue, axis, self._facts[self._joint(axis).drive.node_id])

    def _examine(self) -> None:
        """The doctor's checks of the PC, the adapter and the drives' state."""

        def tell(subject: str, finding: Finding) -> None:
            if finding.level is Level.ERROR and finding.topic not in _NO_HINDRANCE:
                raise _Unfit(f"{subject}: {finding.topic}: {finding}")
            if finding.topic == "period" or (finding.level is not Level.OK and subject == PC):
                self._dialogue.say(f"{finding.topic}: {finding}")

        examination = Examination(tell)
        try:
            with self._site.drives() as drives:
                examination.check_bus(drives)
                examination.check_drives(drives)
                examination.check_timing(drives, TIMING_SECONDS)
        except _Unfit as error:
            raise GantryError(f"{error}; then run `festo commission` again") from None

    def _open(self, axis: int, checks: Sequence[_Check]) -> list[_Check]:
        joint = self._joint(axis)
        passed = self._progress.passed(joint)
        if self._dialogue.config.cycle.tracking_law != "velocity":
            passed.add(_GAINS.name)  # the drive closes the loop
        elif not joint.gains.tuned:
            passed.discard(_GAINS.name)
        return [check for check in checks if check.name not in passed]

    def _next(self) -> tuple[int, _Check] | None:
        """Also fits each axis into its drive's limits, as soon as that can be done."""
        for axis in ORDER:
            if not self._open(axis, _FIRST[:-1]):
                facts = self._facts[self._joint(axis).drive.node_id]
                adoption.fit_into_limits(self._dialogue, axis, facts)
        can_home = not any(self._open(axis, _FIRST) for axis in ORDER)
        checks = _LATER if can_home and self._dialogue.file else _FIRST
        return next(((axis, c) for axis in self._axes for c in self._open(axis, checks)), None)

    def _check_until_a_change(self) -> bool:
        """Returns whether all is done."""
        try:
            if self._next():
                with self._site.driver() as (driver, config):
                    try:
                        while step := self._next():
                            self._check(driver, in_force(config), *step)
                    finally:
                        driver.start(Disable())()
        except Changed:
            return False
        return True

    def _check(self, driver: Driver, config: RobotConfig, axis: int, check: _Check) -> None:
        dialogue, joint = self._dialogue, self._joint(axis)
        if self._announced != axis:
            self._announced = axis
            dialogue.say(f"\n{joint.name} (node {joint.drive.node_id})")
        check.run(check.owner(dialogue, driver, config, axis))
        dialogue.passes(joint, check.name)

    def _finish(self) -> None:
        dialogue = self._dialogue
        left = {self._joint(a).name: self._open(a, (*_FIRST, *_LATER)) for a in ORDER}
        if any(left.values()):
            names = ", ".join(name for name, checks in left.items() if checks)
            first = "" if dialogue.file else "end the driver and "
            dialogue.say(f"\nChecks are open for {names}; {first}run `festo commission` for them.")
        elif not dialogue.file:
            dialogue.say("\nEvery check has passed.")
        else:
            changes: dict[str, object] = {"commissioned": True}
            for joint in () if dialogue.config.commissioned else dialogue.config.axes:
                serial_number = self._progress.serial_numbers[joint.drive.node_id]
                changes |= keys_of(joint, {"drive.serial_number": serial_number})
            dialogue.say("\nEvery check has passed.")
            dialogue.offer(_BEFORE_FULL_SPEED, changes)
        if (file := dialogue.file) and file.path.exists():
            backup = f" The file as it was is {file.backup}." if file.backup else ""
            dialogue.say(f"Use it with `export FESTO_CONFIG={file.path.resolve()}`.{backup}")


class _Unfit(Exception):
    """Not a GantryError, which the examination would take for one more finding."""


_BEFORE_FULL_SPEED = (
    "This lifts the speed cap. Say yes only if you have entered the floor and your fixtures under "
    "`workspace`, and seen that Z holds when a door opens during a move"
)
