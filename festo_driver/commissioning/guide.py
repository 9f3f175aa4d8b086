"""The first moves of each axis: small, slow, and each confirmed by someone who is watching."""

import math
from collections.abc import Sequence
from typing import Protocol

from festo_driver.commissioning.guide_driver import Driver, succeed, switch_on
from festo_driver.config import VERTICAL_AXIS, RobotConfig
from festo_driver.control.commands import Disable, Home, Nudge
from festo_driver.control.sources.nudge import longest_nudge, nudge_speed
from festo_driver.control.untuned import in_force
from festo_driver.cycle.engine import EXTRA_SILENCE
from festo_driver.cycle.messages import GoSilent
from festo_driver.errors import GantryError
from festo_driver.formats import quantities

# Z first: once it is up, the others can move without dragging the tool.
ORDER = (VERTICAL_AXIS, 0, 1, 3, 4, 5)
POSITIVE_DIRECTIONS = (
    "away from its homing switch",
    "away from its homing switch",
    "down",
    "clockwise, seen from above",
    "by the right-hand rule about its axis, as RViz shows it",
    "clockwise, seen from the wrist towards the tool",
)
# What a ruler or a protractor can tell over so short a way.
SCALE_TOLERANCE = 0.1


class Operator(Protocol):
    def say(self, text: str) -> None: ...

    def agrees(self, question: str) -> bool: ...

    def answer(self, question: str) -> str: ...


def commission(
    driver: Driver, config: RobotConfig, operator: Operator, axes: Sequence[int]
) -> None:
    """Raises GantryError, with the remedy, at the first check that fails. Ends switched off."""
    if not operator.agrees("Is the workspace clear, and your hand on the emergency stop?"):
        raise GantryError("nothing was moved")
    try:
        for axis in (axis for axis in ORDER if axis in axes):
            checks = _AxisChecks(driver, in_force(config), operator, axis)
            # The watchdog is proved before homing, which is the first long move.
            for check in (checks.direction, checks.scale, checks.loss_of_pc, checks.homing):
                check()
    finally:
        driver.start(Disable())()


class _AxisChecks:
    def __init__(self, driver: Driver, config: RobotConfig, operator: Operator, axis: int) -> None:
        self._driver, self._operator, self._axis = driver, operator, axis
        self._joint, self._guard_time = config.axes[axis], config.cycle.guard_time
        self._step = longest_nudge(self._joint)
        self._key = f"joints.{self._joint.name}"
        operator.say(f"\n{self._joint.name} (node {self._joint.drive.node_id})")

    def _permit(self, action: str) -> None:
        if not self._operator.agrees(f"  {action} Go?"):
            raise GantryError(f"stopped before {self._joint.name} was fully checked")
        switch_on(self._driver)

    def _fail(self, problem: str) -> GantryError:
        return GantryError(f"{self._joint.name}: {problem}; then run `festo commission` again")

    @property
    def _position(self) -> float:
        return self._driver.snapshot().position[self._axis]

    def direction(self) -> None:
        joint, distance = self._joint, self._step / 4
        way = POSITIVE_DIRECTIONS[self._axis]
        self._permit(f"It will move {joint.show(distance)} {way}.")
        succeed(self._driver, Nudge(self._axis, distance))
        if not self._operator.agrees(f"  Did this axis, and only this one, move {way}?"):
            raise self._fail(
                f"if another axis moved, correct {self._key}.drive.node_id; if it went the other "
                f"way, set drive.direction to {-joint.drive.direction} and check homing.method"
            )
        self._operator.say("  direction: ok")

    def scale(self) -> None:
        joint = self._joint
        self._permit(f"Mark where it is. It will move on by {joint.show(self._step)}.")
        succeed(self._driver, Nudge(self._axis, self._step))
        ratio = self._measurement() / self._step
        if not math.isclose(ratio, 1, abs_tol=SCALE_TOLERANCE):
            raise self._fail(
                f"it moved {ratio:.3g} times as far as it should; correct gear and feed in FCT and "
                f"in {self._key}.drive, where by this measurement feed is "
                f"{joint.drive.feed * ratio:.4g}"
            )
        self._operator.say("  scale: ok")

    def _measurement(self) -> float:
        unit = "mm" if self._joint.linear else "deg"
        while True:
            text = self._operator.answer(f"  How far did it move, in {unit}?")
            text = text.strip().replace(",", ".").removesuffix("°").removesuffix(unit)
            try:
                return abs(quantities.parse(text + unit, self._joint.linear))
            except GantryError:
                self._operator.say(f"  Type a number of {unit}.")

    def loss_of_pc(self) -> None:
        driver, joint, speed = self._driver, self._joint, nudge_speed(self._joint)
        self._permit("It will creep back, and on the way the PC falls silent. It must stop itself.")
        nudge = driver.start(Nudge(self._axis, -self._step))
        driver.pause(0.3)
        if abs(driver.snapshot().velocity[self._axis]) < speed / 2:
            raise self._fail(f"it did not get going: {nudge().message}")
        silence = driver.start(GoSilent())()
        before = self._position
        if not silence.succeeded or nudge().succeeded:
            raise self._fail("the PC did not fall silent while it moved")
        driver.pause(0.3)
        overrun = abs(self._position - before)
        if overrun > speed * (self._guard_time + EXTRA_SILENCE / 2):
            raise self._fail(
                f"it ran on for {joint.show(overrun)} without the PC; in FCT, set the reaction "
                "to error 12-4 (node guarding) to a quick stop"
            )
        self._operator.say(f"  loss of the PC: ok, it stopped after {overrun / speed * 1e3:.0f} ms")

    def homing(self) -> None:
        joint = self._joint
        self._permit("It will search for its switch, which may take the whole stroke. Watch it.")
        succeed(self._driver, Home((self._axis,)))
        place = (
            f"{joint.show(abs(joint.homing.park - joint.homing.switch_position))} from its switch"
            if joint.linear
            else f"at {joint.show(joint.homing.park)}, with 0 in the middle of its travel"
        )
        if not self._operator.agrees(f"  Does it now stand {place}?"):
            raise self._fail(f"correct {self._key}.homing.method or switch_position")
        self._operator.say("  homing: ok")
