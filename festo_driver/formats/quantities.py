"""Lengths and angles as people read and type them. Everything else is in metres and radians."""

import math
import re

from festo_driver.errors import GantryError

LENGTHS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "µm": 1e-6}
ANGLES = {"rad": 1.0, "deg": math.pi / 180, "°": math.pi / 180}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(\D*?)\s*", re.IGNORECASE)


def is_linear(joint: str) -> bool:
    return not joint.startswith("joint_rot")


def show(value: float, linear: bool, per: str = "") -> str:
    """Write a joint value in millimetres or degrees; `per` is "/s" for a velocity, and so on."""
    number = round(value * 1e3 if linear else math.degrees(value), 4) + 0.0
    return f"{number:.7g} {'mm' if linear else 'deg'}{per}"


def parse(text: str, linear: bool) -> float:
    """Read `0.25`, `250mm` or `30deg`. A bare number is in metres or radians."""
    expected = "a length such as 0.25 or 250mm" if linear else "an angle such as 0.5 or 30deg"
    return _scaled(text, LENGTHS if linear else ANGLES, expected)


def parse_length(text: str) -> float:
    """A place or a distance in the cell, so that a forgotten `mm` can be noticed."""
    if abs(value := parse(text, linear=True)) > 5:
        raise GantryError(f"{text} is more than 5 m; a bare number is in metres, so write 250mm")
    return value


def parse_angle(text: str) -> float:
    if abs(value := parse(text, linear=False)) > 6.3:
        raise GantryError(
            f"{text} is more than a turn; a bare number is in radians, so write 30deg"
        )
    return value


def parse_speed(text: str) -> float:
    units = {f"{unit}/s": scale for unit, scale in LENGTHS.items()}
    if (value := _scaled(text, units, "a speed such as 0.05 or 50mm/s")) > 5:
        raise GantryError(f"{text} is more than 5 m/s; a bare number is in m/s, so write 50mm/s")
    return value


def parse_time(text: str) -> float:
    return _scaled(text, {"s": 1.0, "ms": 1e-3, "min": 60.0}, "a time such as 0.5 or 500ms")


def parse_share(text: str) -> float:
    return _scaled(text, {"%": 0.01}, "a share such as 0.5 or 50%")


def _scaled(text: str, units: dict[str, float], expected: str) -> float:
    if len(text) < 100 and (match := _QUANTITY.fullmatch(text)):
        number, unit = float(match[1]), match[2].lower()
        if math.isfinite(number) and (not unit or unit in units):
            return number * units.get(unit, 1.0)
    raise GantryError(f"{text[:60]!r} is not {expected}")
