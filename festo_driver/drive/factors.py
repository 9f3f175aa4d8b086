"""What a drive's position factor says about its axis.

People choose round units in FCT, such as a micrometre. So if a count is not round by the configured
gear and feed, one of those two is likelier to be wrong than `resolution`.
"""

import math

from festo_driver.config import Joint
from festo_driver.drive.objects import Entry
from festo_driver.drive.units import FACTORS, INCREMENTS

_FEED_ERROR = 2.2  # as a factor; beyond it, another unit is the likelier cause


def counts_per_turn(facts: dict[Entry, int]) -> float:
    """Of the motor."""
    return INCREMENTS * facts[FACTORS[1]] / facts[FACTORS[0]]


def nearest_round_count(joint: Joint, size: float) -> float:
    """A power of ten of metres or degrees."""
    unit = 1.0 if joint.linear else math.radians(1)
    return float(f"{unit * 10.0 ** round(math.log10(size / unit)):.14g}")


def likeliest_keys(joint: Joint, facts: dict[Entry, int]) -> dict[str, float]:
    """The keys under `drive` to change, the likeliest culprit first, so that they fit the drive."""
    drive, per_turn = joint.drive, counts_per_turn(facts)
    count = drive.feed / drive.gear / per_turn
    nearest, stated = (nearest_round_count(joint, size) for size in (count, drive.resolution))
    says_nothing = _is_whole(math.log2(per_turn))  # as from the factory
    keys = {"resolution": float(f"{count:.9g}")}
    for unit in () if says_nothing or math.isclose(nearest, count) else (stated, nearest):
        gear, feed = drive.gear * count / unit, drive.feed * unit / count
        plausible = 1 / _FEED_ERROR < unit / count < _FEED_ERROR
        if joint.linear and plausible and (_is_whole(feed * 1e3) or not _is_whole(gear)):
            keys = {"feed": round(feed, 9), "resolution": unit}
        elif _is_whole(gear) and round(gear) and (plausible or not joint.linear):
            gear = round(gear)
            # A tenth of the gear with a coarser count fits as well, and moves less if it is wrong.
            while gear % 10 == 0:
                gear, unit = gear // 10, float(f"{unit * 10:.14g}")
            keys = {"gear": gear, "resolution": unit}
        else:
            continue
        break
    return {
        key: value
        for key, value in keys.items()
        if not math.isclose(value, getattr(drive, key), rel_tol=1e-4)
    }


def _is_whole(value: float) -> bool:
    return abs(value - round(value)) < 1e-4 * max(abs(value), 1)
