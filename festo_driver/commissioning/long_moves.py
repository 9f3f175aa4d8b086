"""The checks of a homed axis: its room, its gains, its scale on a long move, and its ends."""

from festo_driver.commissioning import tuning, tuning_report
from festo_driver.commissioning.adoption import narrowed, overtravel_for
from festo_driver.commissioning.axis_checks import AxisChecks
from festo_driver.commissioning.dialogue import Changed, keys_of
from festo_driver.commissioning.progress import GAINS
from festo_driver.config import UNCOMMISSIONED_SPEED, VERTICAL_AXIS
from festo_driver.control.commands import Home, Outcome, ProfileMove
from festo_driver.cycle.messages import RelaySdo
from festo_driver.drive import objects, sdo, switches
from festo_driver.drive.procedure import DriveError, Read
from festo_driver.errors import GantryError

# With what a tape measure misses, the scale is then right to 0.5 %.
SCALE_TOLERANCE = 0.004
_WORST_SCALE = 0.15  # that the short move lets pass
_LONG_MOVE = 0.7  # of the way to each end
_REHEARSAL_SPEED = 0.5
_LIMIT_SWITCH_METHODS = (1, 2, 17, 18)


class LongMoves(AxisChecks):
    def _permit(self, action: str) -> None:
        axes = self._driver.status().axes
        unhomed = {index for index, axis in enumerate(axes) if not axis.homed}
        super()._permit("The robot will home. " * bool(unhomed) + action)
        if unhomed:
            self._do(Home(tuple(unhomed | {VERTICAL_AXIS})))

    def _try_move(self, target: float) -> Outcome:
        config = self._config
        speed = _REHEARSAL_SPEED if config.simulated else UNCOMMISSIONED_SPEED / config.speed_cap
        return self._driver.start(ProfileMove({self._axis: target}, speed=speed))()

    def _move(self, target: float) -> None:
        if not (outcome := self._try_move(target)).succeeded:
            raise GantryError(f"{outcome.message}; then run `festo commission` again")

    def room(self) -> None:
        joint, dialogue = self._joint, self._dialogue
        park, (lower, upper) = joint.homing.park, joint.range
        self._permit(f"It will go to {joint.show(park)}, where you measure its room.")
        self._move(park)
        low = park - self._way_to_stop("negative", park - lower)
        high = park + self._way_to_stop("positive", upper - park)
        least, usual = joint.tolerance.following, 3 * joint.tolerance.following
        lower = lower if lower - low >= least else low + usual
        upper = upper if high - upper >= least else high - usual
        changes = narrowed(joint, lower, upper)
        changes["overtravel"] = rooms = overtravel_for(joint, lower - low, high - upper)
        stated = joint.overtravel or (0.0, 0.0)
        off = max(abs(room - each) for room, each in zip(rooms, stated, strict=True))
        if (lower, upper) != joint.range or off > least / 10:
            reason = f"{joint.name}: its stops lie at {joint.show(low)} and {joint.show(high)}"
            dialogue.require(reason, keys_of(joint, changes))
            self._passes_and_restarts("room")

    def _way_to_stop(self, side: str, way_to_end: float) -> float:
        stop = "hard stop" if self._joint.linear else "hard stop, or where its cables are taut"
        question = f"How far is it from its {side} {stop}"
        return abs(self._dialogue.measurement_up_to(self._joint, question, way_to_end))

    def _passes_and_restarts(self, check: str) -> None:
        self._dialogue.passes(self._joint, check)
        raise Changed

    def gains(self) -> None:
        driver, config, axis, dialogue = self._driver, self._config, self._axis, self._dialogue
        joint = dialogue.config.axes[axis]  # with the limits of the file, not the cautious ones
        config = config.with_joints([*config.axes[:axis], joint, *config.axes[axis + 1 :]])
        recording = tuning.agreed_step(driver, config, axis, lambda q: dialogue.agrees(f"  {q}"))
        fit = tuning.fit_lag(recording, joint)
        proof = tuning.prove(driver, config, axis, fit, since=recording.times[0].item())
        changes = {
            f"{section}.{key}": value
            for section in ("gains", "planning", "hard")
            for key, value in getattr(proof.proposal.joint, section).model_dump().items()
        }
        # Gains belong to one drive. With its number stored, they are never tried on another.
        changes["drive.serial_number"] = dialogue.progress.serial_numbers[joint.drive.node_id]
        reason = f"{joint.name}: {tuning_report.summary(proof, joint)}"
        dialogue.require(reason, keys_of(joint, changes))
        self._passes_and_restarts(GAINS)

    def long_scale(self) -> None:
        joint, park = self._joint, self._joint.homing.park
        start, end = (park + _LONG_MOVE * (each - park) for each in joint.range)
        self._permit(f"It will go to {joint.show(start)}.")
        self._move(start)
        self._permit(
            f"Mark where it is. It will move on by {joint.show(end - start)}; measure that."
        )
        self._move(end)
        ratio = self._measured_ratio(end - start, 1 - _WORST_SCALE, 1 + _WORST_SCALE)
        if abs(ratio - 1) > SCALE_TOLERANCE:
            self._rescale(ratio, SCALE_TOLERANCE / 2)

    def ends(self) -> None:
        joint, at_its_switch = self._joint, set()
        self._permit(f"It will go to both ends, {joint.show_range()}. Watch its cables.")
        for end in reversed(joint.range):
            outcome = self._try_move(end)
            if "limit switch" in outcome.message:
                self._keep_off_the_switch(end)
            if not outcome.succeeded:
                raise self._fail(f"{outcome.message}; mend that, or narrow its range")
            at_its_switch.add(self._home_switch())
        self._move(joint.homing.park)
        if not self._dialogue.agrees("  Did it stay clear of everything?"):
            raise self._fail("narrow its range")
        if joint.homing.method not in _LIMIT_SWITCH_METHODS and at_its_switch in ({True}, {False}):
            question = (
                "  Its home switch reads the same at both ends, so from the far side of the switch "
                "homing would turn away from it. Will you always park it on the near side?"
            )
            if not self._dialogue.agrees(question):
                raise self._fail("fit a cam that is closed over one whole side of its travel")

    def _keep_off_the_switch(self, end: float) -> None:
        joint, (lower, upper) = self._joint, self._joint.range
        self._driver.pause(0.5)
        here, margin = self._position, joint.tolerance.following / 2
        ends = (lower, here - margin) if end == upper else (here + margin, upper)
        self._change(f"it met a limit switch at {joint.show(here)}", narrowed(joint, *ends))

    def _home_switch(self) -> bool | None:
        request, node_id = Read(objects.DIGITAL_INPUTS), self._joint.drive.node_id
        answer = self._driver.start(RelaySdo(node_id, sdo.encode(request)))().data
        try:
            return bool(sdo.decode(request, answer or None, node_id) & switches.HOME)
        except DriveError:
            return None
