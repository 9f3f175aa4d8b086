"""Pictures with known, metric camera poses: see docs/how-to/scan.md.

`patterns` says where the camera looks from, `tour` in which order, and `taking` takes the pictures
into a `folder`, which `exports` and `sheet` write out. Only `live` and `running` need ROS.
"""

from typing import TYPE_CHECKING, Any

from festo_driver.vision.scans.patterns import Pattern, dome, grid, ring

if TYPE_CHECKING:
    from festo_driver.vision.scans.running import Scan, resume, scan

__all__ = ["Pattern", "Scan", "dome", "grid", "resume", "ring", "scan"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from festo_driver.vision.scans import running

    return getattr(running, name)
