"""A speckled block for the simulated camera: something to scan, with features to match."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from festo_sim.geometry import Array

Plane = NDArray[np.float32]

_TEXELS = 256  # along each edge of a face
_SPECKLES = (3.0, 8.0)  # their sizes, in texels
_SHADES = (105, 125, 170)  # of the faces across x, y and z


@dataclass(frozen=True)
class Face:
    """Two edges and the corner that they start from, as the columns of `frame`, in base_link."""

    frame: Array
    outward: Array
    texture: Plane

    def seen_from(self, camera: Array) -> Array:
        """Those columns in the frame of a camera."""
        columns = self.frame - np.outer(camera[:3, 3], (0, 0, 1))
        return np.asarray(camera[:3, :3].T @ columns)

    def faces(self, camera: Array) -> bool:
        return bool(self.outward @ (camera[:3, 3] - self.frame[:, 2]) > 1e-6)


def faces_of(centre: Array, size: Array) -> Iterator[Face]:
    random, edges = np.random.default_rng(0), np.diag(size)
    for axis, side in itertools.product(range(3), (0, 1)):
        noise = random.standard_normal((len(_SPECKLES), _TEXELS, _TEXELS), np.float32)
        layers = [cv2.GaussianBlur(n, (0, 0), s) * s for n, s in zip(noise, _SPECKLES, strict=True)]
        texture = _SHADES[axis] + 75 * np.tanh(3 * np.sum(layers, axis=0))
        corner = centre - size / 2 + side * edges[axis]
        frame = np.column_stack((edges[axis - 2], edges[axis - 1], corner))
        yield Face(frame, (2 * side - 1) * edges[axis], texture)


def hits(face: Face, camera: Array, x: Plane, y: Plane) -> tuple[Plane, Plane, NDArray[np.bool_]]:
    """For rays through (x, y, 1): the face's brightness, its depth, and whether they meet it."""
    to_face = np.linalg.inv(face.seen_from(camera)).astype(np.float32)
    u, v, nearness = (a * x + b * y + c for a, b, c in to_face)
    depth = 1 / np.maximum(nearness, 1e-6)
    u, v = u * depth, v * depth
    inside = (nearness > 1e-6) & (np.maximum(abs(u - 0.5), abs(v - 0.5)) <= 0.5001)
    light = cv2.remap(
        face.texture,
        u * (_TEXELS - 1),
        v * (_TEXELS - 1),
        cv2.INTER_LINEAR,
        borderMode=cv2.BORDER_REPLICATE,
    )
    return np.asarray(light, np.float32), depth, inside
