"""Notices a servo that swings about its goal, as wrong stamps or late commands make it do."""

from collections import deque

import numpy as np

from festo_driver.cell.rigid import Array, inverse, moved

_SMALLEST_SWING = 0.002  # RMS over the marker's corners
_SWINGS, _WINDOW = 4, 6.0
# A swing that keeps less than this of the one a period before is dying away.
_LASTING = 0.5
_ALIKE = 0.75
# With right stamps, a resting marker is placed in base_link within this share of a swing.
_STEADY = 0.15


class Swinging:
    def __init__(self) -> None:
        self._history: deque[tuple[float, Array, Array]] = deque()
        self._swings: deque[tuple[float, float]] = deque(maxlen=_SWINGS)  # the end, and the size
        self._turned = self._furthest = np.empty(0)
        self.size = 0.0  # of a swing, once they last
        self.stamps_are_right = False

    def add(self, stamp: float, corners: Array, camera: Array) -> None:
        """The corners as the camera saw them, and its pose at the stamp."""
        if not self._history:
            self._turned = self._furthest = corners
        self._history.append((stamp, corners, camera))
        while stamp - self._history[0][0] > _WINDOW:
            self._history.popleft()
        swing = self._furthest - self._turned
        if _rms(corners - self._turned) >= _rms(swing):
            self._furthest = corners
        elif np.vdot(self._furthest - corners, swing) > len(swing) * _rms(swing) * _SMALLEST_SWING:
            self._swings.append((stamp, _rms(swing)))
            self._turned, self._furthest = self._furthest, corners
            if self._lasts() and self._is_the_cameras_own():
                self.size, self.stamps_are_right = _rms(swing), self._marker_stays_put()

    def _lasts(self) -> bool:
        if len(self._swings) < _SWINGS:
            return False
        (began, _), (_, before), _, (ended, last) = self._swings
        return ended - began < _WINDOW and last > _LASTING * before

    def _is_the_cameras_own(self) -> bool:
        """Whatever the stamps, a resting marker moves in the image as much as the camera does.

        One that is waved about and followed moves less.
        """
        stamps, seen, cameras = self._recent()
        resting = moved(cameras[-1], seen[-1])
        expected = np.array([moved(inverse(camera), resting) for camera in cameras])
        less, more = sorted(_wobble(stamps, each) for each in (seen, expected))
        return less > _ALIKE * more

    def _marker_stays_put(self) -> bool:
        stamps, seen, cameras = self._recent()
        placed = np.array(list(map(moved, cameras, seen)))
        return _wobble(stamps, placed) < _STEADY * _wobble(stamps, seen)

    def _recent(self) -> list[Array]:
        """The stamps, corners and cameras since the first of the swings."""
        recent = (each for each in self._history if each[0] >= self._swings[0][0])
        return list(map(np.array, zip(*recent, strict=True)))


def _rms(corners: Array) -> float:
    return float(np.sqrt((corners**2).sum() / len(corners)))


def _wobble(times: Array, values: Array) -> float:
    """What steady motion leaves unexplained."""
    line, rows = np.vander(times - times[0], 2), values.reshape(len(times), -1)
    return float(np.linalg.norm(rows - line @ np.linalg.lstsq(line, rows, rcond=None)[0]))
