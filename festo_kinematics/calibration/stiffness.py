"""Fits the gantry's compliance to load steps."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares, nnls

from ..gantry import Gantry
from ..inputs import Array
from ..limits import JOINT_NAMES
from . import load_steps
from .compliance import SPRINGS, Compliance, spring_shapes, wrench_at_flange
from .errors import CalibrationError
from .load_steps import Jump, Series
from .measurements import Mask, Measurements, locate, rms

FEWEST_SERIES, MOST_ROWS, LONGEST_SERIES = 8, 3000, 100
LEAST_SPREAD = 0.4  # of each slide's stroke
_SAME_POSE = 1e-3
_LEAST_FORCE = 1.0
_WORST_SHARE = 0.5  # of the deflection, left unexplained
# What would be a large value of each spring and each slide's play, and a measurement's scatter.
_LARGE = np.array([2e-4 if "turn" in n or n == "column" else 2e-5 for n in SPRINGS] + [1e-3] * 3)
_SCATTER = 3e-5


@dataclass(frozen=True)
class StiffnessFit:
    """`before` and `after` are the deflections in the held-out series, without and with the model.

    `backlash` has a value and a standard deviation for each slide that was pushed both ways. The
    series with `jumps` were left out.
    """

    compliance: Compliance
    backlash: dict[str, tuple[float, float]]
    jumps: list[Jump]
    noise: float
    before: float
    after: float


def fit_stiffness(
    gantry: Gantry, measured: Measurements, forces: Array, point: Array
) -> StiffnessFit:
    """`forces` are in base_link and act at `point`, in flange. Raises CalibrationError."""
    if len(measured) > MOST_ROWS:
        raise CalibrationError(f"there are {len(measured)} rows; the limit is {MOST_ROWS}")
    spans = _spans(measured.joints, forces)
    _require_spread(gantry, measured.joints, forces, spans)
    flanges, slides = gantry.forward(measured.joints, "flange"), gantry.mount[:3, :3]
    lightest = np.zeros(len(measured), bool)
    lightest[[s.start + np.linalg.norm(forces[s], axis=1).argmin() for s in spans]] = True
    standing, carried = locate(flanges[lightest], measured.rows(lightest), point)
    seen = measured.positions @ standing[:3, :3].T + standing[:3, 3]
    shifts = seen - (flanges @ carried)[:, :3, 3]
    if (miss := float(np.median(np.linalg.norm(shifts[lightest], axis=1)))) > 0.02:
        raise CalibrationError(
            f"the measurements miss the poses by {miss * 1e3:.0f} mm; check their order and unit"
        )

    series = [Series(s.start, forces[s] @ slides, shifts[s] @ slides) for s in spans]
    noise = load_steps.noise_of(series)
    backlash = [load_steps.typical_backlash(series, axis) for axis in range(3)]
    jumps = [load_steps.jump_in(each, backlash, noise) for each in series]
    sound = [each for each, jump in zip(series, jumps, strict=True) if jump is None]
    found = [jump for jump in jumps if jump]
    if len(sound) < max(FEWEST_SERIES, len(series) / 2):
        raise CalibrationError(
            f"the position jumps in {len(found)} of {len(series)} series, first by "
            f"{found[0].size * 1e3:.2f} mm at row {found[0].row + 1}; "
            "look for a slipping belt or a loose target, and measure again"
        )
    _require_spread(gantry, measured.joints, forces, [each.rows for each in sound])
    load_steps.require_yielding(sound, backlash, noise)

    wrenches = wrench_at_flange(flanges, forces, point)
    problem = _Problem(gantry, measured.joints, wrenches, carried[:3, 3], sound)
    held_out = np.repeat(np.arange(len(sound)) % 4 == 3, [3 * len(s.forces) for s in sound])
    before, after = problem.deflections(*problem.solve(~held_out), held_out)
    if after > _WORST_SHARE * before:
        raise CalibrationError(
            f"the model explains too little: {after * 1e3:.3f} mm remain of {before * 1e3:.3f} mm; "
            "use larger loads, and check their directions and the point where they act"
        )
    levers, values = problem.solve(np.ones_like(held_out))
    springs = dict(zip(SPRINGS, values.tolist(), strict=False))
    plays = zip(JOINT_NAMES, values[len(SPRINGS) :].tolist(), problem.play_doubt(), strict=False)
    return StiffnessFit(
        Compliance(springs, *levers.tolist()),
        {name: (play, noise * doubt) for name, play, doubt in plays if doubt},
        found,
        noise,
        before,
        after,
    )


class _Problem:
    """Linear in the springs and in each slide's play, once the two levers are chosen."""

    def __init__(
        self, gantry: Gantry, joints: Array, wrenches: Array, target: Array, series: list[Series]
    ) -> None:
        self._gantry, self._inputs = gantry, (joints, wrenches, target)
        count = len(joints)
        positions, plays = np.zeros((count, 3, 1)), np.zeros((count, 3, 3))
        for each in series:
            positions[each.rows, :, 0] = each.positions
            for axis in range(3):
                plays[each.rows, axis, axis] = each.play(axis)
        self._centring = [
            (each.rows, axis, load_steps.without(each.offsets(axis), np.eye(len(each.forces))))
            for each in series
            for axis in range(3)
        ]
        self._positions, self._plays = self._centred(positions)[:, 0], self._centred(plays)
        self._plays[:, abs(self._plays).max(axis=0) < 1e-9] = 0.0

    def solve(self, rows: Mask) -> tuple[Array, Array]:
        def linear(levers: Array) -> tuple[Array, Array]:
            matrix = self._matrix(levers)[rows]
            # A spring that the loads hardly strain stays near zero rather than fit the noise.
            weighted = np.vstack([matrix * _LARGE / _SCATTER, np.eye(len(_LARGE))])
            wanted = np.append(self._positions[rows] / _SCATTER, np.zeros(len(_LARGE)))
            values = _LARGE * nnls(weighted, wanted, maxiter=1000)[0]
            return values, 1e3 * (matrix @ values - self._positions[rows])

        bounds = [0.0, -0.5], [1.5, 0.5]
        levers = least_squares(lambda x: linear(x)[1], [0.3, 0.0], bounds=bounds, xtol=1e-3).x
        return levers, linear(levers)[0]

    def deflections(self, levers: Array, values: Array, rows: Mask) -> tuple[float, float]:
        """About each series' mean, without the model and with it. Play is left in both."""
        springs = slice(len(SPRINGS))
        rest = self._positions - self._matrix(levers)[:, springs] @ values[springs]
        return rms(self._positions[rows].reshape(-1, 3)), rms(rest[rows].reshape(-1, 3))

    def play_doubt(self) -> list[float]:
        """For a noise of one; zero for a slide that was pushed only one way."""
        solver = np.linalg.pinv(self._matrix(np.array([0.3, 0.0])))[len(SPRINGS) :]
        doubts: list[float] = (np.linalg.norm(solver, axis=1) * self._plays.any(axis=0)).tolist()
        return doubts

    def _matrix(self, levers: Array) -> Array:
        shapes = spring_shapes(self._gantry, *self._inputs, *levers.tolist())
        return np.hstack([self._centred(self._gantry.mount[:3, :3].T @ shapes), self._plays])

    def _centred(self, values: Array) -> Array:
        """From (row, axis, column) to one row for each number, with unknown offsets taken out."""
        return np.vstack([centre @ values[rows, axis] for rows, axis, centre in self._centring])


def _spans(joints: Array, forces: Array) -> list[slice]:
    """The stretches of rows at one pose in which the load changes."""
    moves = np.flatnonzero(abs(np.diff(joints, axis=0)).max(axis=1) > _SAME_POSE) + 1
    spans = list(map(slice, [0, *moves.tolist()], [*moves.tolist(), len(joints)]))
    for span in spans:
        if span.stop - span.start > LONGEST_SERIES:
            raise CalibrationError(
                f"rows {span.start + 1} to {span.stop} are at one pose; "
                f"the limit is {LONGEST_SERIES} loads there"
            )
    return [span for span in spans if np.ptp(forces[span], axis=0).max() >= _LEAST_FORCE]


def _require_spread(gantry: Gantry, joints: Array, forces: Array, spans: list[slice]) -> None:
    if len(spans) < FEWEST_SERIES:
        raise CalibrationError(
            f"the load changes at only {len(spans)} poses; "
            f"add load steps at {FEWEST_SERIES - len(spans)} more"
        )
    covered = np.ptp(joints[[span.start for span in spans]], axis=0)
    needed = LEAST_SPREAD * (gantry.upper - gantry.lower)
    for name, span, least in zip(JOINT_NAMES[:3], covered, needed, strict=False):
        if span < least:
            raise CalibrationError(
                f"the poses span only {span * 1e3:.0f} mm of {name}; "
                f"add load steps that spread over at least {least * 1e3:.0f} mm of it"
            )
    steps = np.vstack([forces[span] - forces[span].mean(axis=0) for span in spans])
    _, sizes, directions = np.linalg.svd(steps, full_matrices=False)
    if sizes[-1] < 0.1 * sizes[0]:
        raise CalibrationError(
            f"hardly any load acts along {'xyz'[abs(directions[-1]).argmax()]} of base_link; "
            "add load steps in that direction"
        )
