"""The shipped robot, random paths, and measurements that share no code with the planner."""

from dataclasses import replace

import numpy as np
import yaml
from scipy.spatial.transform import Rotation

from festo_driver.control.paths.spline import Spline as DriverSpline
from festo_kinematics import JOINT_NAMES, DHChain, Gantry, pose_from_xyz_rpy
from festo_kinematics.planning import Arc, Limits, Line, PathError, Planner, Spline
from support import ROOT

_CONFIG = yaml.safe_load((ROOT / "config" / "robot.yaml").read_text())
_JOINTS = [_CONFIG["joints"][name] for name in JOINT_NAMES]
_RANGES = np.transpose([joint["range"] for joint in _JOINTS])
_GEOMETRY = {
    "base": pose_from_xyz_rpy(**_CONFIG["geometry"]["dh_base"]),
    "flange_offset": _CONFIG["geometry"]["flange_offset"],
}
_KINDS = ("velocity", "acceleration", "jerk")
TABLE = np.array([[joint["planning"][kind] for joint in _JOINTS] for kind in _KINDS])
GANTRY = Gantry(*_RANGES, **_GEOMETRY)
PLANNER = Planner(GANTRY, Limits(*TABLE))
MIDDLE = np.array([0.59, 0.59, 0.4, 0.0, 0.0, 0.0])
CENTRE = GANTRY.forward(MIDDLE)[:3, 3]


class SkewedGantry(Gantry):
    """Each link is off by up to a millimetre and two milliradians, as after a calibration."""

    singular_tilt = 0.008

    def __init__(self, seed):
        super().__init__(*_RANGES, **_GEOMETRY)
        rng, nominal = np.random.default_rng(seed), self.as_chain()
        links = [
            replace(link, alpha=link.alpha + 2 * alpha, theta=link.theta + 2 * theta, a=a, d=d)
            for link, (alpha, theta, a, d) in zip(
                nominal.links, rng.uniform(-1e-3, 1e-3, (6, 4)), strict=True
            )
        ]
        self._chains = {
            "tool0": DHChain(links, "modified", nominal.base, nominal.tool),
            "wrist": DHChain(links, "modified", nominal.base),
        }

    def forward(self, q, frame="tool0"):
        return self._chains[frame].forward(q)

    def jacobian(self, q):
        return self._chains["tool0"].jacobian(q)


def pose(shift=(0, 0, 0), wrist=(0, 0, 0)):
    """The tool at a shift from the centre, turned as the wrist's angles in degrees turn it."""
    result = GANTRY.forward([0, 0, 0, *np.radians(wrist)])
    result[:3, 3] = CENTRE + shift
    return result


def joints(*wrist):
    return np.array([*MIDDLE[:3], *np.radians(wrist)])


def executed(trajectory):
    """Positions, velocities, accelerations and jerks every millisecond, as the driver has them."""
    spline = DriverSpline.through(
        trajectory.times, trajectory.positions, trajectory.velocities, trajectory.accelerations
    )
    times = np.append(np.arange(0, trajectory.duration, 1e-3), trajectory.duration)
    index = trajectory.times[1:-1].searchsorted(times, "right")
    spans = np.diff(trajectory.times)[index, None]
    u = (times - trajectory.times[index])[:, None] / spans
    c3, c4, c5 = np.moveaxis(spline.coefficients[index, :, 3:], -1, 0)
    return np.array([*spline.sample_many(times), (6 * c3 + u * (24 * c4 + 60 * u * c5)) / spans**3])


def used_shares(samples, table=TABLE):
    """The greatest share of a velocity, an acceleration and a jerk limit."""
    return (abs(samples[1:]) / table[:, None]).max(axis=(1, 2))


def checked(trajectory, table=TABLE):
    """The joint positions every millisecond, of a trajectory that keeps its promises."""
    samples = executed(trajectory)
    assert (used_shares(samples, table) <= 1).all(), used_shares(samples, table)
    assert trajectory.times[0] == 0 and np.diff(trajectory.times).min() > 0.9e-3
    assert not trajectory.velocities[[0, -1]].any()
    assert not trajectory.accelerations[[0, -1]].any()
    return samples[0]


def tool_places(q, tool=None, gantry=GANTRY):
    return (gantry.forward(q) @ (np.eye(4) if tool is None else tool))[:, :3, 3]


def tool_speeds(trajectory, tool=None):
    places = tool_places(checked(trajectory), tool)
    return np.linalg.norm(np.diff(places, axis=0), axis=1)[:-1] / 1e-3


def distance_to_line(points, start, end):
    along = end - start
    share = ((points - start) @ along / (along @ along)).clip(0, 1)
    return np.linalg.norm(points - start - share[:, None] * along, axis=1)


def distance_to_circle(points, start, via, end):
    normal = np.cross(via - start, end - start)
    normal /= np.linalg.norm(normal)
    sides = np.array([via - start, end - start])
    centre = start + np.linalg.solve([*sides, normal], [*(sides**2).sum(axis=1) / 2, 0])
    height = (points - centre) @ normal
    outwards = np.linalg.norm(points - centre - height[:, None] * normal, axis=1)
    return np.hypot(height, outwards - np.linalg.norm(start - centre))


def angle_between(first, second):
    return Rotation.from_matrix(first[..., :3, :3] @ second[:3, :3].T).magnitude()


def random_path(seed, planner=PLANNER, gantry=GANTRY):
    """A start, one to three moves, a tool and the trajectory. Paths out of range are drawn again.

    Odd seeds give blends and splines too; even seeds give plain lines and arcs.
    """
    rng = np.random.default_rng(seed)

    def wrist():
        return rng.uniform(-1, 1, 3) * [70, 50 * (rng.random() < 0.5), 70]

    while True:
        tool = pose_from_xyz_rpy(rng.uniform(-0.1, 0.1, 3) * (rng.random() < 0.5), [0, 0, 0])
        start, size, turning = joints(*wrist()), 10 ** rng.uniform(-2, -0.6), rng.random() < 0.6
        origin = (gantry.forward(start) @ tool)[:3, 3]
        moves = []
        for kind in rng.integers(2 + seed % 2, size=rng.integers(1, 4)):
            places = origin + rng.uniform(-size, size, (4, 3))
            targets = [pose(at - CENTRE, wrist()) for at in places] if turning else places
            blend = size * rng.uniform(0, 0.2) * (seed % 2)
            choices = (Line, targets[:1]), (Arc, (places[1], targets[0])), (Spline, (targets,))
            moves.append(choices[kind][0](*choices[kind][1], blend=blend))
        try:
            return start, moves, tool, planner.plan(start, moves, tool=tool)
        except PathError as error:
            assert "would pass its limit" in error.reason or "overlap" in error.reason, error


def geometry_error(start, moves, tool, q, gantry=GANTRY):
    """The tool's greatest distance from a path of lines and arcs."""
    points, here = tool_places(q, tool, gantry), tool_places(start[None], tool, gantry)[0]
    distances = []
    for move in moves:
        end = move.target if move.target.ndim == 1 else move.target[:3, 3]
        if isinstance(move, Arc):
            distances.append(distance_to_circle(points, here, move.via, end))
        else:
            distances.append(distance_to_line(points, here, end))
        here = end
    return max(np.min(distances, axis=0).max(), np.linalg.norm(points[-1] - here))
