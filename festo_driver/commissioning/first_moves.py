"""The first moves of an axis: small, slow, and each confirmed by someone who is watching."""

import math

from festo_driver.commissioning.axis_checks import AxisChecks
from festo_driver.commissioning.dialogue import keys_of
from festo_driver.commissioning.guide_driver import Driver
from festo_driver.config import JOINT_NAMES, VERTICAL_AXIS, Joint, load_config
from festo_driver.control.commands import Home, Nudge, Stop
from festo_driver.control.sources.nudge import longest_nudge, nudge_speed
from festo_driver.cycle.engine import EXTRA_SILENCE
from festo_driver.cycle.messages import GoSilent, Snapshot
from festo_driver.drive.factors import nearest_round_count
from festo_driver.errors import GantryError

POSITIVE_DIRECTIONS = (
    "away from its homing switch",
    "away from its homing switch",
    "down",
    "clockwise, seen from above",
    "so that the tool swings away from X's homing switch",
    "clockwise, seen from the wrist towards the tool",
)
# What a ruler or a protractor can tell over so short a way.
SCALE_TOLERANCE = 0.1
_WORST_SCALE = 5.0
_MIRRORED = {1: 2, 2: 1, 7: 11, 11: 7, 17: 18, 18: 17, 23: 27, 27: 23}
_PROBE = 1 / 72  # of a motor turn: five degrees of a wrist axis without a gear
_WRONG_WAY = "it searches for its switch the wrong way"
# How far a search may lead away from the switch, and how far from zero a wrist's may lie.
_ASTRAY, _ASTRAY_ANGLE, _CAM_OFFSET = 0.01, math.radians(3), math.radians(15)


class FirstMoves(AxisChecks):
    def direction(self) -> None:
        joint, distance = self._joint, longest_nudge(self._joint) / 4
        if joint.linear and not self._has_a_linear_axis_units():
            self._rule_out_the_wrist()
        way = POSITIVE_DIRECTIONS[self._axis]
        self._permit(f"It will move {joint.show(distance)} {way}.")
        self._do(Nudge(self._axis, distance))
        if self._dialogue.agrees(f"  Did this axis, and only this one, move {way}?"):
            return
        self._swap_if_another_moved()
        changes: dict[str, object] = {"drive.direction": -joint.drive.direction}
        if not joint.drive.polarity:  # which may or may not turn the search round; homing shows it
            changes["homing.method"] = _MIRRORED[joint.homing.method]
        self._change("it moves the other way", changes)

    def _has_a_linear_axis_units(self) -> bool:
        joint, drive, shipped = self._joint, self._joint.drive, load_config().axes[self._axis].drive
        is_round = math.isclose(drive.resolution, nearest_round_count(joint, drive.resolution))
        turn = drive.feed / drive.gear
        return is_round and math.isclose(turn, shipped.feed / shipped.gear, rel_tol=0.15)

    def _rule_out_the_wrist(self) -> None:
        """Five millimetres' worth of motor turns would swing a wrist axis by 70 degrees."""
        drive = self._joint.drive
        self._permit("Its motor will turn by 5 deg, in case this node is one of the wrist's.")
        self._do(Nudge(self._axis, _PROBE * drive.feed / drive.gear))
        if self._dialogue.agrees("  Did a wrist axis turn?"):
            self._swap_if_another_moved()

    def _swap_if_another_moved(self) -> None:
        dialogue, joint = self._dialogue, self._joint
        names = [name.removeprefix("joint_") for name in JOINT_NAMES]
        question = f"  Which axis moved: {', '.join(names)}, several or none?"
        choices = [*names, "several", "none"]
        while (
            name := dialogue.answer(question).strip().lower().removeprefix("joint_")
        ) not in choices:
            dialogue.say("  Type one of those words.")
        if name == "several":
            raise self._fail("several axes moved; give each drive a node id of its own in FCT")
        if name == "none":
            raise self._fail(
                "its motor turned unseen; check its coupling, drive.gear and drive.feed"
            )
        if (moved := names.index(name)) != self._axis:
            other = self._config.axes[moved]
            changes = keys_of(joint, {"drive.node_id": other.drive.node_id})
            changes |= keys_of(other, {"drive.node_id": joint.drive.node_id})
            dialogue.change(f"Node {joint.drive.node_id} moves {other.name}", changes, voids=True)

    def scale(self) -> None:
        joint, step = self._joint, longest_nudge(self._joint)
        self._permit(f"Mark where it is. It will move on by {joint.show(step)}.")
        self._do(Nudge(self._axis, step))
        ratio = self._measured_ratio(step, 1 / _WORST_SCALE, _WORST_SCALE)
        if not math.isclose(ratio, 1, abs_tol=SCALE_TOLERANCE):
            self._permit("That is too far off. It will move back to the mark.")
            self._do(Nudge(self._axis, -step))
            self._rescale(ratio, SCALE_TOLERANCE / 2)

    def loss_of_pc(self) -> None:
        driver, joint, speed = self._driver, self._joint, nudge_speed(self._joint)
        self._permit("It will creep back, and on the way the PC falls silent. It must stop itself.")
        nudge = driver.start(Nudge(self._axis, -longest_nudge(joint)))
        driver.pause(0.2)
        before = self._position
        driver.pause(0.2)
        if abs(self._position - before) < 0.2 * speed / 2:
            raise self._fail(f"it did not get going: {nudge().message}")
        silence = driver.start(GoSilent())()
        before = self._position
        if not silence.succeeded or nudge().succeeded:
            raise self._fail("the PC did not fall silent while it moved")
        driver.pause(0.3)
        overrun = abs(self._position - before)
        if overrun > speed * (self._config.cycle.guard_time + EXTRA_SILENCE / 2):
            raise self._fail(
                f"it ran on for {joint.show(overrun)} without the PC; in FCT, set the reaction "
                "to error 12-4 (node guarding) to a quick stop"
            )
        self._dialogue.say(f"  It stopped after {overrun / speed * 1e3:.0f} ms.")

    def homing(self) -> None:
        joint, dialogue = self._joint, self._dialogue
        homing = joint.homing
        if homing.absolute_reading is not None and not self._driver.status().axes[self._axis].homed:
            raise self._fail(
                "its absolute encoder has no zero to rely on; restart the drive, or remove "
                "homing.absolute_reading"
            )
        self._lift_z()
        self._search()
        if joint.linear:
            way = joint.show(abs(homing.park - homing.switch_position))
            if not dialogue.agrees(f"  Does it now stand {way} from its switch?"):
                raise self._fail("correct homing.method or homing.switch_position")
            return
        place = f"{joint.show(homing.park)}, with 0 in the middle of its travel"
        if not dialogue.agrees(f"  Does it now stand at {place}?"):
            angle = dialogue.measurement_up_to(joint, "At what angle does it stand", homing.park)
            switch = round(homing.switch_position + angle - homing.park, 5)
            self._change("its switch lies elsewhere", {"homing.switch_position": switch})

    def _lift_z(self) -> None:
        """It loses its reference whenever the drives are switched off."""
        if self._axis == VERTICAL_AXIS or self._driver.status().axes[VERTICAL_AXIS].homed:
            return
        if "homing" not in self._dialogue.progress.passed(
            self._dialogue.config.axes[VERTICAL_AXIS]
        ):
            raise GantryError("joint_z must be homed first; run `festo commission z`")
        self._permit("First joint_z will home.")
        self._do(Home((VERTICAL_AXIS,)))

    def _search(self) -> None:
        """What a method's number means depends on wiring and firmware, so watch where it leads."""
        joint, driver = self._joint, self._driver
        fence = _Fence(driver, self._axis, joint, self._room_to_search())
        self._permit("It will search for its switch, which may take the whole stroke. Watch it.")
        driver.on_snapshot.append(fence.follow)
        try:
            outcome = driver.start(Home((self._axis,)))()
        finally:
            driver.on_snapshot.remove(fence.follow)
        if outcome.succeeded:
            return
        if "absolute_reading" in outcome.message:
            reason = outcome.message.removeprefix(f"{joint.name}: ").partition(";")[0]
            self._change(reason, {"homing.absolute_reading": None})
        if outcome.message != _WRONG_WAY:
            raise self._fail(outcome.message.removeprefix(f"{joint.name}: "))
        mirrored = {"homing.method": _MIRRORED[joint.homing.method]}
        if not self._dialogue.is_first_time(f"{joint.name} mirrored"):
            self._dialogue.offer(f"{joint.name}: that did not help", keys_of(joint, mirrored))
            raise self._fail(
                "it finds no switch either way; check the switch, homing.method and "
                "homing.switch_position"
            )
        self._change(_WRONG_WAY, mirrored)

    def _room_to_search(self) -> tuple[float, float]:
        joint, switch = self._joint, self._joint.homing.switch_position
        if joint.linear:
            is_below = switch < sum(joint.range) / 2
            return (-math.inf, _ASTRAY) if is_below else (-_ASTRAY, math.inf)
        question = "With 0 in the middle of its travel, about where does it stand"
        offset = self._dialogue.measurement(joint, question) - switch
        reach = max(abs(offset) + _ASTRAY_ANGLE, _CAM_OFFSET)
        park = joint.homing.park - switch
        return min(0, park) - reach - offset, max(0, park) + reach - offset


class _Fence:
    """Stops an axis that travels beyond bounds, not counting the jump at its reference."""

    def __init__(
        self, driver: Driver, axis: int, joint: Joint, bounds: tuple[float, float]
    ) -> None:
        self._driver, self._axis, self._bounds = driver, axis, bounds
        self._fastest = 2 * joint.homing.speed
        self._travel, self._last = 0.0, driver.snapshot()

    def follow(self, snapshot: Snapshot) -> None:
        step = snapshot.position[self._axis] - self._last.position[self._axis]
        if abs(step) <= self._fastest * (snapshot.time - self._last.time):
            self._travel += step
        self._last, (least, most) = snapshot, self._bounds
        # Along a rail, a search that has set off the right way ends at its switch.
        is_under_way = math.isinf(most if self._travel > 0 else least) and abs(self._travel) > 1e-3
        if is_under_way or not least <= self._travel <= most:
            self._bounds = -math.inf, math.inf
            if not is_under_way:
                self._driver.start(Stop(_WRONG_WAY))
