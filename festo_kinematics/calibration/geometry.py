"""Fits the gantry's geometry to measured positions or poses."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from ..gantry import Gantry
from ..inputs import Array
from ..limits import JOINT_NAMES
from .errors import CalibrationError
from .measurements import LEAST_NOISE, MEDIAN_DEVIATION, Mask, Measurements, locate, pose_of, rms
from .parameters import PARAMETERS, Deviations, Parameter

FEWEST_POSITIONS, FEWEST_POSES, MOST_ROWS = 24, 16, 2000
LEAST_SPREAD = 0.2  # of each slide's stroke
HELD_OUT = 0.25
# In standard deviations. Sound rows pass it about once in 100,000.
OUTLIER = 5.0
MOST_OUTLIERS = 0.25
# A gantry that is further from its drawing than this has not been measured properly.
_WORST_BELIEVABLE = 0.02
_FRAMES = 12  # the instrument's pose and the target's come before PARAMETERS
# Holds what the rows leave open of those two poses, such as a point target's orientation.
_FRAME_PRIOR = 0.1
_WRIST_AXES = np.eye(3)[[2, 1, 2]]


@dataclass(frozen=True)
class Estimate:
    """`deviation` is a standard deviation; None if the data cannot tell, and the value stays 0."""

    parameter: Parameter
    value: float
    deviation: float | None


@dataclass(frozen=True)
class GeometryFit:
    """`before` and `after` are each row's position error with the drawing and with the fit.

    In both, the instrument and the target are placed as well as the fitted rows allow.
    """

    deviations: Deviations
    estimates: tuple[Estimate, ...]
    standing: Array
    carried: Array
    before: Array
    after: Array
    held_out: Mask
    outliers: Mask

    @property
    def held_out_before(self) -> float:
        return rms(self.before[self.held_out & ~self.outliers])

    @property
    def held_out_after(self) -> float:
        return rms(self.after[self.held_out & ~self.outliers])

    @property
    def advice(self) -> list[str]:
        """What to add so that the remaining parameters can be fitted."""
        needs = (each.parameter.needs for each in self.estimates if each.deviation is None)
        return list(dict.fromkeys(needs))


def fit_geometry(nominal: Gantry, measured: Measurements) -> GeometryFit:
    """The joint values must be uncalibrated readings. Raises CalibrationError."""
    _require_enough(nominal, measured)
    order = np.random.default_rng(0).permutation(len(measured))
    held_out = order < HELD_OUT * len(measured)
    problem = _Problem(nominal, measured, ~held_out)
    frames_only = np.arange(_FRAMES + len(PARAMETERS)) < _FRAMES

    values, noise = problem.solve_robustly(np.zeros(len(frames_only)), np.ones_like(frames_only))
    outliers = np.linalg.norm(problem.errors(values) / noise, axis=1) > OUTLIER + len(noise) / 6
    _require_agreement(problem.errors(values)[:, :3], outliers, held_out)
    problem.rows = ~held_out & ~outliers
    _require_spread(nominal, measured.joints[problem.rows])

    noise = problem.noise(values, len(values))
    free = problem.identifiable(values, noise)
    values = problem.solve(values * free, free, noise)
    noise = problem.noise(values, int(free.sum()))
    deviations = problem.deviations(values, free, noise)[_FRAMES:].tolist()
    as_drawn = problem.solve(values * frames_only, frames_only, problem.drawn_noise)
    estimates = zip(PARAMETERS, values[_FRAMES:].tolist(), deviations, strict=True)
    return GeometryFit(
        Deviations.of(values[_FRAMES:]),
        tuple(Estimate(each, value, deviation or None) for each, value, deviation in estimates),
        *problem.frames(values),
        problem.errors(as_drawn)[:, :3],
        problem.errors(values)[:, :3],
        held_out,
        outliers,
    )


class _Problem:
    """`values` are steps away from the first guess of the two frames, then PARAMETERS."""

    def __init__(self, nominal: Gantry, measured: Measurements, rows: Mask) -> None:
        self.rows, self._measured, self._mount = rows, measured, nominal.mount
        home = np.zeros(6)
        self._plate = np.linalg.inv(nominal.forward(home, "wrist")) @ nominal.forward(
            home, "flange"
        )
        flanges = nominal.forward(measured.joints[rows], "flange")
        self._standing, self._carried = locate(flanges, measured.rows(rows), np.zeros(3))
        # The drawing is judged by its positions, so it gets the frames that suit those best.
        self.drawn_noise = np.array([1e-3] * 3 + [0.1] * 3 * (measured.rotations is not None))

    def frames(self, values: Array) -> tuple[Array, Array]:
        return pose_of(values[:6]) @ self._standing, self._carried @ pose_of(values[6:_FRAMES])

    def errors(self, values: Array) -> Array:
        deviations = Deviations.of(values[_FRAMES:])
        joints, poses = deviations.joints(self._measured.joints), self._mount
        for joint, origin in enumerate(deviations.origins):
            motion = np.tile(np.eye(4), (len(joints), 1, 1))
            if joint < 3:
                motion[:, joint, 3] = joints[:, joint]
            else:
                turns = np.outer(joints[:, joint], _WRIST_AXES[joint - 3])
                motion[:, :3, :3] = Rotation.from_rotvec(turns).as_matrix()
            poses = poses @ origin @ motion
        return self._measured.errors(poses @ self._plate, *self.frames(values))

    def noise(self, values: Array, fitted: int, robust: bool = False) -> Array:
        """Of each component of the errors, allowing for what the fit has absorbed."""
        errors = self.errors(values)[self.rows]
        sizes = (
            np.median(abs(errors), axis=0) / MEDIAN_DEVIATION
            if robust
            else np.sqrt((errors**2).mean(axis=0))
        )
        # A few rows can make one axis look quiet by chance; each gets some of its fellows' noise.
        pooled = np.repeat((sizes.reshape(-1, 3) ** 2).mean(axis=1), 3)
        sizes = np.sqrt((sizes**2 + pooled) / 2 / max(1 - fitted / errors.size, 0.25))
        return np.asarray(np.maximum(sizes, LEAST_NOISE))

    def solve(self, start: Array, free: Mask, noise: Array) -> Array:
        """Gauss-Newton. The problem is close to linear, and the prior keeps it regular."""
        values = start.copy()
        for _ in range(8):
            matrix, residuals = self._linearised(values, noise)
            step = np.linalg.lstsq(matrix[:, free], -residuals, rcond=None)[0]
            values[free] += step
            if abs(step).max() < 1e-7:
                break
        return values

    def solve_robustly(self, values: Array, free: Mask) -> tuple[Array, Array]:
        """With a Cauchy loss whose width shrinks to the noise as the fit improves."""
        for _ in range(5):
            noise = self.noise(values, int(free.sum()), robust=True)
            matrix, residuals = self._linearised(values, noise)
            values = (
                values
                + least_squares(
                    lambda step, m=matrix, r=residuals: m @ step + r,
                    np.zeros(len(values)),
                    lambda _, m=matrix: m,
                    loss="cauchy",
                    f_scale=2.5,
                    x_scale="jac",
                    max_nfev=30,
                ).x
            )
        return values, self.noise(values, int(free.sum()), robust=True)

    def identifiable(self, values: Array, noise: Array) -> Mask:
        """Gives up the most uncertain parameter, until all that are left are worth fitting."""
        useful = np.array([np.inf] * _FRAMES + [parameter.useful for parameter in PARAMETERS])
        matrix, free = self._linearised(values, noise)[0], np.ones(len(values), bool)
        while (doubt := _deviations(matrix, free) / useful).max() > 1:
            free[doubt.argmax()] = False
        return free

    def deviations(self, values: Array, free: Mask, noise: Array) -> Array:
        return _deviations(self._linearised(values, noise)[0], free)

    def _linearised(self, values: Array, noise: Array) -> tuple[Array, Array]:
        def residuals(at: Array) -> Array:
            return np.append((self.errors(at) / noise)[self.rows], at / _FRAME_PRIOR)

        here, step = residuals(values), 1e-6
        steps = step * np.eye(len(values))
        return np.column_stack([residuals(values + each) - here for each in steps]) / step, here


def _deviations(matrix: Array, free: Mask) -> Array:
    deviations = np.zeros(len(free))
    deviations[free] = np.linalg.norm(np.linalg.pinv(matrix[:, free]), axis=1)
    return deviations


def _require_enough(nominal: Gantry, measured: Measurements) -> None:
    if len(measured) > MOST_ROWS:
        raise CalibrationError(f"there are {len(measured)} rows; the limit is {MOST_ROWS}")
    fewest = FEWEST_POSITIONS if measured.rotations is None else FEWEST_POSES
    count = len(np.unique(measured.joints.round(3), axis=0))
    if count < fewest:
        raise CalibrationError(
            f"only {count} different poses were measured; add at least {fewest - count} more"
        )
    _require_spread(nominal, measured.joints)
    expected = nominal.forward(measured.joints, "flange")[:, :3, 3]
    ratio = _size(measured.carried_poses()[:, :3, 3]) / _size(expected)
    if not 1 / 3 < ratio < 3:
        raise CalibrationError(
            f"the measurements lie {ratio:.3g} times as far apart as the poses; check their unit"
        )


def _size(points: Array) -> float:
    return float(np.median(np.linalg.norm(points - np.median(points, axis=0), axis=1))) + 1e-9


def _require_spread(nominal: Gantry, joints: Array) -> None:
    spans, strokes = np.ptp(joints, axis=0), nominal.upper - nominal.lower
    for name, span, stroke in zip(JOINT_NAMES[:3], spans, strokes, strict=False):
        if span < LEAST_SPREAD * stroke:
            raise CalibrationError(
                f"the poses span only {span * 1e3:.0f} mm of {name}; "
                f"add some that spread over at least {LEAST_SPREAD * stroke * 1e3:.0f} mm of it"
            )
    shares = (joints[:, :3] - joints[:, :3].mean(axis=0)) / strokes[:3]
    if np.linalg.svd(shares, compute_uv=False)[-1] < 0.02 * np.sqrt(len(joints)):
        raise CalibrationError("the poses lie in one plane; add some well away from it")


def _require_agreement(errors: Array, outliers: Mask, held_out: Mask) -> None:
    typical = float(np.median(np.linalg.norm(errors, axis=1)))
    hint = "check the order of the rows, the units, and that the instrument's axes are right-handed"
    if typical > _WORST_BELIEVABLE:
        raise CalibrationError(f"the best fit still misses by {typical * 1e3:.0f} mm; {hint}")
    if outliers.mean() > MOST_OUTLIERS or outliers[held_out].all():
        raise CalibrationError(
            f"{outliers.sum()} of {len(outliers)} rows disagree with the others; "
            f"measure again if the instrument or the target moved, or {hint}"
        )
