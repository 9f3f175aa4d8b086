"""The gantry's pose and Jacobian, written out entry by entry for floats and arrays alike.

Seen from the *mount* frame, which is dh_base turned by -90° about its z, the DH table reduces to a
translation by (q1, q2, q3) and the rotation Rz(q4) Ry(q5) Rz(q6).

A pose is passed as the 12 entries of its first three rows. A name such as `z1` is component 1 of
the vector z, in base_link.
"""

from collections.abc import Sequence
from types import ModuleType

from .inputs import Value

Entries = tuple[Value, ...]


def wrist_pose(mount: Entries, q: Sequence[Value], trig: ModuleType) -> Entries:
    """The pose of `wrist`. `trig` is the module `math` for floats and `numpy` for arrays."""
    a0, b0, c0, p0, a1, b1, c1, p1, a2, b2, c2, p2 = mount
    q1, q2, q3, q4, q5, q6 = q
    cos, sin = trig.cos, trig.sin
    cos4, sin4, cos5, sin5, cos6, sin6 = cos(q4), sin(q4), cos(q5), sin(q5), cos(q6), sin(q6)
    # ROTZ turns the mount's axes (a, b, c) into (u, v, c), and ROTY turns those into (w, v, z).
    u0, u1, u2 = cos4 * a0 + sin4 * b0, cos4 * a1 + sin4 * b1, cos4 * a2 + sin4 * b2
    v0, v1, v2 = cos4 * b0 - sin4 * a0, cos4 * b1 - sin4 * a1, cos4 * b2 - sin4 * a2
    w0, w1, w2 = cos5 * u0 - sin5 * c0, cos5 * u1 - sin5 * c1, cos5 * u2 - sin5 * c2
    return (
        cos6 * w0 + sin6 * v0, cos6 * v0 - sin6 * w0, sin5 * u0 + cos5 * c0,
        p0 + q1 * a0 + q2 * b0 + q3 * c0,
        cos6 * w1 + sin6 * v1, cos6 * v1 - sin6 * w1, sin5 * u1 + cos5 * c1,
        p1 + q1 * a1 + q2 * b1 + q3 * c1,
        cos6 * w2 + sin6 * v2, cos6 * v2 - sin6 * w2, sin5 * u2 + cos5 * c2,
        p2 + q1 * a2 + q2 * b2 + q3 * c2,
    )  # fmt: skip


def offset_pose(pose: Entries, shift: Entries, turn: Entries | None) -> Entries:
    """The 16 entries of `pose` moved along its own axes, then turned by a 3x3 matrix if given."""
    x0, y0, z0, p0, x1, y1, z1, p1, x2, y2, z2, p2 = pose
    dx, dy, dz = shift
    p0 = p0 + dx * x0 + dy * y0 + dz * z0
    p1 = p1 + dx * x1 + dy * y1 + dz * z1
    p2 = p2 + dx * x2 + dy * y2 + dz * z2
    if turn is None:
        return (x0, y0, z0, p0, x1, y1, z1, p1, x2, y2, z2, p2, 0.0, 0.0, 0.0, 1.0)
    a0, b0, c0, a1, b1, c1, a2, b2, c2 = turn
    return (
        x0 * a0 + y0 * a1 + z0 * a2, x0 * b0 + y0 * b1 + z0 * b2, x0 * c0 + y0 * c1 + z0 * c2, p0,
        x1 * a0 + y1 * a1 + z1 * a2, x1 * b0 + y1 * b1 + z1 * b2, x1 * c0 + y1 * c1 + z1 * c2, p1,
        x2 * a0 + y2 * a1 + z2 * a2, x2 * b0 + y2 * b1 + z2 * b2, x2 * c0 + y2 * c1 + z2 * c2, p2,
        0.0, 0.0, 0.0, 1.0,
    )  # fmt: skip


def base_jacobian(mount: Entries, q: Sequence[Value], shift: Entries, trig: ModuleType) -> Entries:
    """The 36 entries of the Jacobian, in base_link's axes, of the point `shift` in `wrist`."""
    a0, b0, c0, _, a1, b1, c1, _, a2, b2, c2, _ = mount
    x0, y0, z0, _, x1, y1, z1, _, x2, y2, z2, _ = wrist_pose(mount, q, trig)
    dx, dy, dz = shift
    cos4, sin4 = trig.cos(q[3]), trig.sin(q[3])
    # The wrist's three axes c, v and z meet in one point, so they share the lever arm r.
    v0, v1, v2 = cos4 * b0 - sin4 * a0, cos4 * b1 - sin4 * a1, cos4 * b2 - sin4 * a2
    r0 = dx * x0 + dy * y0 + dz * z0
    r1 = dx * x1 + dy * y1 + dz * z1
    r2 = dx * x2 + dy * y2 + dz * z2
    return (
        a0, b0, c0, c1 * r2 - c2 * r1, v1 * r2 - v2 * r1, z1 * r2 - z2 * r1,
        a1, b1, c1, c2 * r0 - c0 * r2, v2 * r0 - v0 * r2, z2 * r0 - z0 * r2,
        a2, b2, c2, c0 * r1 - c1 * r0, v0 * r1 - v1 * r0, z0 * r1 - z1 * r0,
        0.0, 0.0, 0.0, c0, v0, z0,
        0.0, 0.0, 0.0, c1, v1, z1,
        0.0, 0.0, 0.0, c2, v2, z2,
    )  # fmt: skip
