"""Lengths and angles as people read and type them. Everything else is in metres and radians."""

import math
import re

from festo_driver.errors import GantryError

LENGTHS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "µm": 1e-6}
ANGLES = {"rad": 1.0, "deg": math.pi / 180, "°": math.pi / 180}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(\D*?)\s*", re.IGNORECASE)


def show(value: float, linear: bool, per: str = "") -> str:
    """Write a joint value in millimetres or degrees; `per` is "/s" for a velocity, and so on."""
    number = round(value * 1e3 if linear else math.degrees(value), 4) + 0.0
    return f"{number:.7g} {'mm' if linear else 'deg'}{per}"


def parse(text: str, linear: bool) -> float:
    """Read `0.25`, `250mm` or `30deg`. A bare number is in metres or radians."""
    units = LENGTHS if linear else ANGLES
    if match := _QUANTITY.fullmatch(text):
        number, unit = float(match[1]), match[2].lower()
        if math.isfinite(number) and (not unit or unit in units):
            return number * units.get(unit, 1.0)
    expected = "a length such as 0.25 or 250mm" if linear else "an angle such as 0.5 or 30deg"
    raise GantryError(f"{text!r} is not {expected}")
