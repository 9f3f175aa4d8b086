"""The gantry's pose and Jacobian as constant tables.

A pose is linear in the three slides, and in (1, cos, sin) of each wrist joint. So is the Jacobian.
Each is therefore one product of 30 such terms with a table, however the joints are placed.
"""

import struct
from collections.abc import Sequence
from math import cos, sin

import numpy as np
from numpy.typing import ArrayLike

from . import shortcuts
from .inputs import Array, as_vectors

_X, _Y, _Z = np.eye(3)
_WRIST_AXES = (_Z, _Y, _Z)
# Turns the coefficients of (1, cos, sin) into those of the derivative.
_DIFFERENTIATE = np.array([[0.0, 0, 0], [0, 0, 1], [0, -1, 0]])
_WRIST_TERMS = 27
_TERMS_BEFORE = (np.s_[0, 0, 0], np.s_[:, 0, 0], np.s_[:, :, 0])
_CHUNK = 2048  # poses whose terms stay in the cache
_pack_terms = struct.Struct("30d").pack  # the quickest way from floats to an array


class Table:
    """A square matrix as a function of the joints. `coefficients` has one for each term."""

    def __init__(self, coefficients: Array) -> None:
        self._shape = coefficients.shape[1:]
        self._rows = coefficients.reshape(len(coefficients), -1)
        used = np.flatnonzero(self._rows.any(axis=1))  # about half, if the axes are square
        self._used = bytes(used.tolist())
        self._used_rows = self._rows[used]
        self._packed_rows = self._used_rows.tobytes()

    def at(self, q: ArrayLike) -> Array:
        """One matrix, or one for each row of `q`."""
        matrix = shortcuts.table_at(self._used, self._packed_rows, self._shape, q)
        if matrix is not None:
            return matrix
        joints = as_vectors(q, 6, "q")
        if joints.ndim == 2:
            return self._at_each(joints)
        q1, q2, q3, q4, q5, q6 = joints.tolist()
        c4, s4, c5, s5, c6, s6 = cos(q4), sin(q4), cos(q5), sin(q5), cos(q6), sin(q6)
        cc, cs, sc, ss = c4 * c5, c4 * s5, s4 * c5, s4 * s5
        terms = _pack_terms(
            1.0, c6, s6,  c5, c5 * c6, c5 * s6,  s5, s5 * c6, s5 * s6,
            c4, c4 * c6, c4 * s6,  cc, cc * c6, cc * s6,  cs, cs * c6, cs * s6,
            s4, s4 * c6, s4 * s6,  sc, sc * c6, sc * s6,  ss, ss * c6, ss * s6,
            q1, q2, q3,
        )  # fmt: skip
        entries: Array = np.frombuffer(terms).dot(self._rows)
        return entries.reshape(self._shape)

    def _at_each(self, joints: Array) -> Array:
        matrices = np.empty((len(joints), self._rows.shape[1]))
        for first in range(0, len(joints), _CHUNK):
            chunk = slice(first, first + _CHUNK)
            np.dot(self._used_terms(joints[chunk].T).T, self._used_rows, out=matrices[chunk])
        return matrices.reshape(len(joints), *self._shape)

    def _used_terms(self, q: Array) -> Array:
        # NumPy works out one tangent many times faster than a sine and a cosine.
        tangents = np.tan(np.multiply(q[3:], 0.5, order="C"))
        scale = 2.0 / (1.0 + tangents * tangents)
        (c4, c5, c6), (s4, s5, s6) = scale - 1.0, scale * tangents
        outer = (1.0, c5, s5, c4, c4 * c5, c4 * s5, s4, s4 * c5, s4 * s5)
        terms = np.empty((len(self._used), q.shape[1]))
        for row, term in zip(terms, self._used, strict=True):
            if term < _WRIST_TERMS:
                np.multiply(outer[term // 3], (1.0, c6, s6)[term % 3], out=row)
            else:
                row[:] = q[term - _WRIST_TERMS]
        return terms


class Linkage:
    """Slides along x, y and z of `mount`, then turns about z, y and z, each from its origin."""

    def __init__(self, mount: Array, origins: Sequence[Array]) -> None:
        link, slides = mount, []
        for index, origin in enumerate(origins[:3]):
            link = link @ origin
            slides.append(link[:3, index])
        self.slides = np.array(slides)

        # `link` gains one axis for the terms of each joint, before the 4 x 4 of a pose.
        self._axes = np.zeros((3, 3, 3, 3, 3))
        for index, (origin, axis) in enumerate(zip(origins[3:], _WRIST_AXES, strict=True)):
            link = link @ origin
            # A joint's axis is constant in its own terms, and in those of the joints after it.
            self._axes[..., index][_TERMS_BEFORE[index]] = link[..., :3, :3] @ axis
            link = link[..., None, :, :] @ _turn_terms(axis)
        self._wrist = link

    @property
    def wrist_axes(self) -> Array:
        """With all joints at zero, one in each column."""
        return np.asarray(self._axes[:2, :2, 0].sum(axis=(0, 1)))

    def pose(self, offset: Array) -> Table:
        """Of a frame that is fixed in `wrist`."""
        slides = np.zeros((3, 4, 4))
        slides[:, :3, 3] = self.slides
        return Table(np.vstack([(self._wrist @ offset).reshape(_WRIST_TERMS, 4, 4), slides]))

    def jacobian(self, offset: Array) -> Table:
        """Of that frame, in the axes of base_link."""
        table, place = np.zeros((3, 3, 3, 6, 6)), (self._wrist @ offset)[..., :3, 3]
        table[0, 0, 0, :3, :3] = self.slides.T
        table[..., 3:, 3:] = self._axes
        for joint in range(3):
            rates = np.tensordot(_DIFFERENTIATE, place, (1, joint))
            table[..., :3, 3 + joint] = np.moveaxis(rates, 0, joint)
        return Table(np.vstack([table.reshape(_WRIST_TERMS, 6, 6), np.zeros((3, 6, 6))]))


def _turn_terms(axis: Array) -> Array:
    """The three matrices whose sum, weighted by (1, cos, sin), is a turn about `axis`."""
    terms = np.zeros((3, 4, 4))
    terms[0, :3, :3], terms[0, 3, 3] = np.outer(axis, axis), 1.0
    terms[1] = np.eye(4) - terms[0]
    terms[2, :3, :3] = np.cross(np.eye(3), axis)
    return terms
