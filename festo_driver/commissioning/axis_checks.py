"""What the checks of one axis have in common."""

from typing import NoReturn

from festo_driver.commissioning.config_file import Changes
from festo_driver.commissioning.dialogue import Declined, Dialogue, failure, keys_of
from festo_driver.commissioning.guide_driver import Driver, switch_on
from festo_driver.config import RobotConfig
from festo_driver.cycle.messages import EngineCommand
from festo_driver.errors import GantryError

_SURPRISING = 0.75


class AxisChecks:
    """A check returns if it passes. Else it changes the configuration, or raises GantryError."""

    def __init__(self, dialogue: Dialogue, driver: Driver, config: RobotConfig, axis: int) -> None:
        self._dialogue, self._driver, self._config, self._axis = dialogue, driver, config, axis
        self._joint = config.axes[axis]

    @property
    def _position(self) -> float:
        return self._driver.snapshot().position[self._axis]

    def _permit(self, action: str) -> None:
        if not self._dialogue.agrees(f"  {action} Go?"):
            raise Declined(f"stopped before {self._joint.name} was fully checked")
        switch_on(self._driver)

    def _do(self, command: EngineCommand) -> None:
        if not (outcome := self._driver.start(command)()).succeeded:
            raise GantryError(f"{outcome.message}; then run `festo commission` again")

    def _fail(self, problem: str) -> GantryError:
        return failure(self._joint, problem)

    def _change(self, reason: str, changes: Changes) -> NoReturn:
        self._dialogue.change(f"{self._joint.name}: {reason}", keys_of(self._joint, changes))

    def _measured_ratio(self, distance: float, least: float, most: float) -> float:
        """A slip of the finger must not become the scale of the next move."""
        dialogue, joint = self._dialogue, self._joint
        while True:
            moved = abs(dialogue.measurement(joint, "How far did it move"))
            ratio, told = moved / distance, f"{joint.show(moved)} for {joint.show(distance)}"
            if not least <= ratio <= most:
                if not dialogue.agrees(f"  {told} is too far off to correct. Type it again?"):
                    raise self._fail(
                        "check its coupling, and set drive.gear and drive.feed by hand"
                    )
            elif ratio > _SURPRISING or dialogue.agrees(
                f"  {told}: its next moves will be {1 / ratio:.1f} times as long. Is that right?"
            ):
                return ratio

    def _rescale(self, ratio: float, precision: float) -> NoReturn:
        """For an axis that moves `ratio` times as far as it is told to."""
        joint, drive = self._joint, self._joint.drive
        if joint.linear:
            key, value = "feed", _whole_if_near(drive.feed * ratio * 1e3, precision) / 1e3
            ratio = value / drive.feed
        else:
            key, value = "gear", _whole_if_near(drive.gear / ratio, precision)
            ratio = drive.gear / value
        changes = {
            f"drive.{key}": value,
            "drive.resolution": float(f"{drive.resolution * ratio:.9g}"),
        }
        self._change(f"it moves {ratio:.4g} times as far as it should", changes)


def _whole_if_near(value: float, precision: float) -> float:
    return round(value) if abs(round(value) / value - 1) <= precision else float(f"{value:.5g}")
