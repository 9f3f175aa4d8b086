"""Hand-eye calibration: where the camera sits on the flange, from views of a marker that rests."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import cv2
import numpy as np
from scipy.optimize import least_squares

from festo_driver.cell.rigid import Array, as_setting, inverse, moved, pose_of, turn_of
from festo_driver.errors import GantryError, NotSeen, Refused
from festo_driver.formats.quantities import show
from festo_kinematics import Gantry

# Small moves that keep the marker in view however the camera is mounted: x, y, ROTY and ROTX.
_PROBES = np.array([(0.015, 0, 0, 0), (0, 0.015, 0.07, 0), (0, 0, 0, 0.15), (0, 0, -0.07, -0.1)])
# Degrees: ROTZ's swing, ROTY's share of the tilt, the spin; then a share of the first distance.
_ORBIT = (
    (0, 1.0, 25, 1.1),
    (-55, 1.0, -20, 1.0),
    (-55, 0.4, 30, 1.25),
    (-55, -1.0, 10, 1.1),
    (0, -1.0, -30, 1.0),
    (55, -1.0, 20, 1.2),
    (55, -0.4, -40, 1.0),
    (55, 1.0, 0, 1.15),
    (20, 0.0, 45, 1.3),
)
FEWEST_VIEWS = 10
MOST_RESIDUAL = 0.003  # m RMS; with more, something has moved or is badly calibrated
MOST_SIZE_ERROR = 0.05


class Marker(Protocol):
    @property
    def size(self) -> float: ...

    @property
    def corners(self) -> Array: ...


class Sighting(Protocol):
    @property
    def pose(self) -> Array: ...

    @property
    def rays(self) -> Array: ...


Observation = tuple[Array, Sighting]  # the flange's pose in base_link, and what the camera saw


@dataclass(frozen=True)
class HandEye:
    camera: Array  # in flange
    marker: Array  # in base_link
    marker_size: float  # as the robot's travel measures it
    distances: Array  # for each view, between the marker as seen and as fitted
    angles: Array

    def report(self) -> str:
        camera, distances, angles = as_setting(self.camera), self.distances, self.angles
        return (
            f"camera in flange: xyz {' '.join(f'{value * 1e3:.2f}' for value in camera.xyz)} mm, "
            f"rpy {' '.join(f'{math.degrees(value):.3f}' for value in camera.rpy)} deg\n"
            f"residuals over {len(distances)} views: {_rms(distances) * 1e3:.3f} mm and "
            f"{math.degrees(_rms(angles)):.3f} deg RMS, {distances.max() * 1e3:.3f} mm and "
            f"{math.degrees(angles.max()):.3f} deg at worst\n"
            f"the marker measures {self.marker_size * 1e3:.2f} mm"
        )


def calibrate(
    gantry: Gantry,
    start: Array,
    marker: Marker,
    move: Callable[[Array], Array],
    look: Callable[[], Sighting],
    tilt: float = math.radians(20),
    report: Callable[[str], None] = lambda _: None,
) -> HandEye:
    """`move` goes to joint positions and gives the measured ones. It ends back at `start`."""
    observations = [(gantry.forward(start, "flange"), look())]

    def visit(q: Array) -> None:
        try:
            if (q < gantry.lower).any() or (q > gantry.upper).any():
                raise Refused("it is out of a joint's range")
            observations.append((gantry.forward(move(q), "flange"), look()))
            report(f"view {len(observations)}")
        except (Refused, NotSeen) as reason:
            report(f"skipped a view: {reason}")

    move(start)  # a robot that will not move says why here, and not as views that were skipped
    for probe in _PROBES:
        visit(start + np.insert(probe, 2, (0, 0)))
    move(start)
    if len(observations) == 1 + len(_PROBES):
        rough = solve(observations, marker)
        _require_sound(rough, marker, 4 * MOST_SIZE_ERROR)
        for q in _orbit(gantry, start, rough, tilt):
            visit(q)
        move(start)
    if len(observations) < FEWEST_VIEWS:
        raise GantryError(
            f"only {len(observations)} views could be taken, and {FEWEST_VIEWS} are needed; start "
            "with the marker in the middle of the image and every joint well inside its range"
        )
    result = solve(observations, marker)
    _require_sound(result, marker, MOST_SIZE_ERROR)
    return result


def solve(observations: Sequence[Observation], marker: Marker) -> HandEye:
    """A closed form first, then least squares on the corners' rays."""
    flanges = [flange for flange, _ in observations]
    seen = [sighting.pose for _, sighting in observations]
    rotation, shift = cv2.calibrateHandEye(
        *_split(flanges), *_split(seen), method=cv2.CALIB_HAND_EYE_PARK
    )
    if not (np.isfinite(rotation).all() and np.linalg.det(rotation) > 0):
        raise GantryError("the views fit no camera pose; is the camera fixed to the flange?")
    first_camera = pose_of(shift, cv2.Rodrigues(rotation)[0])
    first_place = flanges[0] @ first_camera @ seen[0]

    def unpack(x: Array) -> tuple[Array, Array, float]:
        camera = first_camera @ pose_of(x[:3], x[3:6])
        return camera, first_place @ pose_of(x[6:9], x[9:12]), math.exp(x[12])

    def misses(x: Array) -> Array:
        camera, place, scale = unpack(x)
        corners = moved(place, marker.corners * scale)
        points = np.array([moved(inverse(flange @ camera), corners) for flange in flanges])
        return np.ravel(points[..., :2] / points[..., 2:] - [s.rays for _, s in observations])

    camera, place, scale = unpack(least_squares(misses, np.zeros(13), max_nfev=50).x)
    for index, pose in enumerate(seen):
        seen[index] = pose.copy()
        seen[index][:3, 3] *= scale
    gaps = [inverse(place) @ f @ camera @ pose for f, pose in zip(flanges, seen, strict=True)]
    distances = np.linalg.norm([gap[:3, 3] for gap in gaps], axis=1)
    angles = np.linalg.norm([turn_of(gap) for gap in gaps], axis=1)
    return HandEye(camera, place, marker.size * scale, distances, angles)


def _split(poses: Sequence[Array]) -> tuple[list[Array], list[Array]]:
    return [pose[:3, :3] for pose in poses], [pose[:3, 3] for pose in poses]


def _rms(values: Array) -> float:
    return math.sqrt(np.mean(values**2))


def _require_sound(result: HandEye, marker: Marker, size_error: float) -> None:
    if _rms(result.distances) > MOST_RESIDUAL:
        raise GantryError(
            f"the views disagree by {_rms(result.distances) * 1e3:.1f} mm RMS, more than "
            f"{show(MOST_RESIDUAL, True)}; fix the marker and the camera firmly, and check "
            "camera_info"
        )
    if abs(result.marker_size / marker.size - 1) > size_error:
        raise GantryError(
            f"the marker measures {result.marker_size * 1e3:.1f} mm, not "
            f"{show(marker.size, True)}; give the side of its black square"
        )


def _orbit(gantry: Gantry, start: Array, rough: HandEye, tilt: float) -> list[Array]:
    """Views that face the marker from all sides, from no nearer than the first."""
    centre = rough.marker[:3, 3]
    distance = math.dist(centre, (gantry.forward(start, "flange") @ rough.camera)[:3, 3])
    views = []
    for swing, lean, spin, farther in _ORBIT:
        q = start.copy()
        q[3:] += math.radians(swing), lean * tilt, math.radians(spin - swing)
        if abs(start[4]) > tilt:  # already tilted, the same swing would go much further
            q[[3, 5]] = start[[3, 5]] + (q[[3, 5]] - start[[3, 5]]) * tilt / abs(start[4])
        camera = gantry.forward(q, "flange") @ rough.camera
        gap = centre - camera[:3, 3] - farther * distance * camera[:3, 2]
        q[:3] += np.linalg.solve(gantry.jacobian(q)[:3, :3], gap)
        views.append(q)
    return views
