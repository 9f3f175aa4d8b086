"""One run of the visual servo, as step functions: no ROS and no clock."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from festo_driver.cell.rigid import Array, inverse, pose_of, turn_of
from festo_driver.errors import MotionFailed, Refused
from festo_driver.vision.arm import Arm, JointHistory
from festo_driver.vision.laws import LAWS
from festo_driver.vision.marker import Sighting
from festo_driver.vision.swinging import Swinging
from festo_driver.vision.wrist import joint_velocities

COMMAND_PERIOD = 0.02
SETTLING_TIME = 0.3
# Of that time. Nobody knows where the camera was during a gap in the images.
_MOST_PER_IMAGE = 0.05
# Steering without joint states for longer overshoots, so settling begins anew.
_LONGEST_BLIND = 0.2
# Time constants of the filters on the marker's velocity and on the error that is judged.
_VELOCITY_FILTER, _ERROR_FILTER = 0.15, 0.08
_MOST_WAITING = 60
_FASTEST_MARKER = 0.3  # m/s; a marker that seems faster has jumped
MEASURE_STAMPS = "measure them with `festo vision calibrate --stamps-only`"
_WRONG_STAMPS = f"the images' stamps are not their times of exposure, so {MEASURE_STAMPS}"
_LATE_COMMANDS = "the commands reach the robot late, so close other programs, or lower the gain"


@dataclass(frozen=True)
class Request:
    """The fields of festo_gantry/VisualServo's goal."""

    method: str = "position"
    follow: bool = False
    tolerance: float = 0.0002
    angle_tolerance: float = 0.001745
    speed: float = 0.7
    gain: float = 4.0
    timeout: float = 20.0
    lost_after: float = 0.3

    def __post_init__(self) -> None:
        if self.method not in LAWS:
            raise Refused(f"unknown method {self.method[:40]!r}; use {' or '.join(LAWS)}")
        for name, most in _GREATEST.items():
            if not 0 < (value := getattr(self, name)) <= most:
                raise Refused(f"{name} must be above 0 and up to {most:g}, not {value:g}")


_GREATEST = {
    "tolerance": 0.1,
    "angle_tolerance": 0.5,
    "speed": 1,
    "gain": 6,
    "timeout": 3600,
    "lost_after": 2,
}


class Servo:
    """Call `see` or `miss` for each image, and `step` every COMMAND_PERIOD.

    The marker is placed in base_link with the camera's pose at the image's stamp. Each step then
    works on what the camera would see now, so latency neither slows the loop nor upsets it.
    `stamp_offset` is how much later than its exposure an image is stamped.
    """

    def __init__(
        self,
        arm: Arm,
        joints: JointHistory,
        wanted: Sighting,
        request: Request,
        now: float,
        stamp_offset: float = 0.0,
    ) -> None:
        self._stamp_offset, self._swinging = stamp_offset, Swinging()
        self._arm, self._joints, self._wanted, self._request = arm, joints, wanted, request
        self._started = self._seen_at = self._off_at = self._joints_at = now
        self._marker: Sighting | None = None  # in base_link
        self._marker_velocity = np.zeros(3)
        self._error = np.zeros(6)
        self._why_unseen = "no images arrive"
        self._waiting: deque[tuple[float, Sighting]] = deque(maxlen=_MOST_WAITING)

    @property
    def error(self) -> tuple[float, float] | None:
        """The camera's distance and angle from the taught view, once the marker was seen."""
        if self._marker is None:
            return None
        return math.hypot(*self._error[:3]), math.hypot(*self._error[3:])

    @property
    def arrived(self) -> bool:
        return not self._request.follow and self._seen_at - self._off_at >= SETTLING_TIME

    def miss(self, reason: str) -> None:
        self._why_unseen = reason

    def see(self, stamp: float, sighting: Sighting) -> None:
        """A sighting that has overtaken the joint states waits for them."""
        self._waiting.append((stamp - self._stamp_offset, sighting))
        self.miss(
            "no joint state is near the image's stamp; check the camera's clock, or if its stamps "
            f"are just off, {MEASURE_STAMPS}"
        )
        while self._waiting:
            stamp, sighting = self._waiting[0]
            if (q := self._joints.at(stamp)) is not None:
                self._place(stamp, sighting, q)
            elif stamp > self._joints.newest_stamp:
                break
            self._waiting.popleft()

    def _place(self, stamp: float, sighting: Sighting, q: Array) -> None:
        self.miss(f"images come late or not at all, or their stamps are early; {MEASURE_STAMPS}")
        if self._marker and stamp <= self._seen_at:
            return
        camera = self._arm.camera(q)[0]
        marker = sighting.seen_after(camera)
        self._swinging.add(stamp, sighting.points, camera)
        offset = self._wanted.pose @ inverse(sighting.pose)
        error = np.concatenate((offset[:3, 3], turn_of(offset)))
        if self._marker is None:
            self._error, self._off_at = error, stamp
        else:
            elapsed = stamp - self._seen_at
            self._off_at += max(elapsed - _MOST_PER_IMAGE, 0.0)
            velocity = (marker.pose[:3, 3] - self._marker.pose[:3, 3]) / elapsed
            if math.hypot(*velocity) < _FASTEST_MARKER:
                self._marker_velocity = _towards(
                    self._marker_velocity, velocity, elapsed / _VELOCITY_FILTER
                )
            self._error = _towards(self._error, error, elapsed / _ERROR_FILTER)
        self._marker, self._seen_at = marker, stamp
        if not (self._is_within(self._error, 1) and self._is_within(error, 3)):
            self._off_at = max(self._off_at, stamp)

    def step(self, now: float) -> Array | None:
        """Joint velocities; None until the first sighting. Raises MotionFailed."""
        request, age = self._request, now - self._seen_at
        if age < -request.lost_after:
            raise MotionFailed(f"the images' stamps lie {-age:.2f} s ahead; {MEASURE_STAMPS}")
        if age > request.lost_after:
            raise MotionFailed(f"no sighting for {request.lost_after:g} s: {self._why_unseen}")
        if self._marker is None:
            return None
        if swing := self._swinging.size:
            cause = _LATE_COMMANDS if self._swinging.stamps_are_right else _WRONG_STAMPS
            raise MotionFailed(
                f"the camera swings to and fro by {swing * 1e3:.0f} mm; the likely cause is that "
                f"{cause}"
            )
        if not request.follow and now - self._started > request.timeout:
            raise MotionFailed(f"after {request.timeout:g} s the camera is still {self.describe()}")
        # Joint states that are a little late are carried forward; past that, the newest must do.
        newest = self._joints.newest_stamp
        q = self._joints.at(min(now, newest + COMMAND_PERIOD))
        if q is None or now - newest > request.lost_after:
            raise MotionFailed("joint_states have stopped")
        if newest - self._joints_at > _LONGEST_BLIND:
            self._off_at = max(self._off_at, newest)
        self._joints_at = newest
        camera, jacobian = self._arm.camera(q)
        drift = pose_of(self._marker_velocity * age, (0, 0, 0))
        seen = self._marker.seen_after(inverse(camera) @ drift)
        twist = LAWS[request.method](seen, self._wanted)
        most = request.speed * self._arm.max_velocity
        velocities = joint_velocities(
            self._arm, q, jacobian, twist, seen.pose[:3, 3], request.gain, most
        )
        velocities[:3] += np.linalg.solve(jacobian[:3, :3], self._marker_velocity @ camera[:3, :3])
        return velocities.clip(-most, most)

    def describe(self) -> str:
        distance, angle = self.error or (math.nan, math.nan)
        return f"{distance * 1e3:.3f} mm and {math.degrees(angle):.3f} deg from the view"

    def _is_within(self, error: Array, tolerances: float) -> bool:
        return (
            math.hypot(*error[:3]) <= tolerances * self._request.tolerance
            and math.hypot(*error[3:]) <= tolerances * self._request.angle_tolerance
        )


def _towards(filtered: Array, measured: Array, time_constants: float) -> Array:
    return measured + (filtered - measured) * math.exp(-time_constants)
