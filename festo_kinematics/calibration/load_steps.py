"""What each series of load steps shows by itself, before any model of the gantry is assumed."""

from dataclasses import dataclass

import numpy as np

from ..inputs import Array
from .errors import CalibrationError
from .measurements import LEAST_NOISE

# In standard deviations.
SIGNIFICANT = 5.0
# Of a series' largest force: a push that takes up an axis's play.
_PUSH = 0.2


@dataclass(frozen=True)
class Series:
    """Consecutive rows at one pose. Forces and positions are along the three slides."""

    first: int
    forces: Array
    positions: Array

    @property
    def rows(self) -> slice:
        return slice(self.first, self.first + len(self.forces))

    def play(self, axis: int) -> Array:
        """Where the axis sits in its play: ±1/2 by the last push, and 0 before the first."""
        side, sides, least = 0.0, [], _PUSH * abs(self.forces).max()
        for force in self.forces[:, axis]:
            side = np.sign(force) / 2 if abs(force) > least else side
            sides.append(side)
        return np.array(sides)

    def offsets(self, axis: int) -> Array:
        """Columns for what is unknown of the unloaded position, before the first push and after."""
        pushed = self.play(axis) != 0
        return np.column_stack([pushed, ~pushed]).astype(float)

    def linear(self, axis: int) -> Array:
        """Columns for all that a spring can explain."""
        return np.column_stack([self.forces / abs(self.forces).max(), self.offsets(axis)])


@dataclass(frozen=True)
class Jump:
    """The position changed by `size` at a row, counted from 0, and the load does not explain it."""

    row: int
    size: float


def without(columns: Array, values: Array) -> Array:
    """What the columns cannot explain of the values."""
    rest: Array = values - columns @ np.linalg.lstsq(columns, values, rcond=1e-3)[0]
    return rest


def noise_of(series: list[Series]) -> float:
    """The instrument's, from the scatter about a straight line with play. Jumps do not raise it."""
    variances = []
    for each in series:
        squares, spare = 0.0, 0
        for axis in range(3):
            columns = np.column_stack([each.linear(axis), each.play(axis)])
            squares += float((without(columns, each.positions[:, axis]) ** 2).sum())
            spare += len(columns) - int(np.linalg.matrix_rank(columns, 1e-3))
        if spare >= 3:
            variances.append(squares / spare)
    if not variances:
        raise CalibrationError(
            "there are too few loads at each pose to tell noise from bending; "
            "measure each direction with half and full load, and unloaded in between"
        )
    return max(float(np.sqrt(np.median(variances))), LEAST_NOISE)


def typical_backlash(series: list[Series], axis: int) -> float:
    found = []
    for each in series:
        play = without(each.linear(axis), each.play(axis))
        if play @ play > 0.01:
            found.append(play @ each.positions[:, axis] / (play @ play))
    return float(np.median(found)) if found else 0.0


def jump_in(series: Series, backlash: list[float], noise: float) -> Jump | None:
    """The clearest lasting step or single stray row, if it stands out from the noise."""
    count = len(series.forces)
    events, jump, clearest = np.hstack([np.tri(count), np.eye(count)]), None, SIGNIFICANT * noise
    for axis, play in enumerate(backlash):
        shapes = without(series.linear(axis), events)
        lengths = np.linalg.norm(shapes, axis=0)
        positions = series.positions[:, axis] - play * series.play(axis)
        scores = abs(without(series.linear(axis), positions) @ shapes) / np.maximum(lengths, 0.1)
        if scores[best := int(scores.argmax())] > clearest:
            clearest = scores[best]
            jump = Jump(series.first + best % count, float(clearest / lengths[best]))
    return jump


def require_yielding(series: list[Series], backlash: list[float], noise: float) -> None:
    """A structure moves with a force, never against it. Judged over all series at once."""
    for axis, name in enumerate("XYZ"):
        work = weight = 0.0
        for each in series:
            others = np.delete(each.linear(axis), axis, axis=1)
            force = without(others, each.forces[:, axis])
            work += float(force @ (each.positions[:, axis] - backlash[axis] * each.play(axis)))
            weight += float(force @ force)
        if work < -SIGNIFICANT * noise * np.sqrt(weight) - LEAST_NOISE:
            raise CalibrationError(
                f"the compliance along {name} is negative, {work / weight * 1e6:.3g} um/N; "
                "give the force that acts on the tool, in base_link, where a weight has negative z"
            )
