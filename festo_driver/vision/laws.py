"""The two classic laws. Each gives the camera's twist, in its own frame, for a gain of 1/s."""

from collections.abc import Callable

import numpy as np

from festo_driver.cell.rigid import Array, inverse, turn_of
from festo_driver.vision.marker import Sighting

Law = Callable[[Sighting, Sighting], Array]


def position_based(seen: Sighting, wanted: Sighting) -> Array:
    """The marker's centre moves straight through the camera's frame, so it stays in view."""
    turn, centre = turn_of(seen.pose @ inverse(wanted.pose)), seen.pose[:3, 3]
    return np.concatenate((centre - wanted.pose[:3, 3] - np.cross(turn, centre), turn))


def image_based(seen: Sighting, wanted: Sighting) -> Array:
    """The mean of both interaction matrices converges from further away than either alone."""
    interaction = (_interaction(seen) + _interaction(wanted)) / 2
    gap = (wanted.rays - seen.rays).T.ravel()
    return np.asarray(np.linalg.lstsq(interaction, gap, rcond=None)[0], float)


def _interaction(sighting: Sighting) -> Array:
    """From the camera's twist to the velocity of each corner's x, then of each one's y."""
    (x, y), nearness, zero = sighting.rays.T, 1 / sighting.points[:, 2], np.zeros(4)
    return np.vstack(
        (
            np.column_stack((-nearness, zero, x * nearness, x * y, -1 - x * x, y)),
            np.column_stack((zero, -nearness, y * nearness, 1 + y * y, -x * y, -x)),
        )
    )


LAWS: dict[str, Law] = {"position": position_based, "image": image_based}
