"""Quantities as people read and type them. Everything else is in metres, radians and seconds.

Commands, programs, tables and the panel all read their units here.
"""

import functools
import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace

from festo_driver.errors import GantryError, Refused

# A speed of this many times the robot's limit is a forgotten unit, and no wish to go fast.
FAR_BEYOND = 1.5
_LONGEST_TEXT = 100
_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?)\s*(.*)", re.I | re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def _spelled(scales: Mapping[str, float]) -> dict[str, float]:
    return {unit: scale for spellings, scale in scales.items() for unit in spellings.split()}


def _metric(prefix: str) -> str:
    return " ".join(prefix + word for word in ("meter", "meters", "metre", "metres"))


def _per(above: Mapping[str, float], below: Mapping[str, float]) -> dict[str, float]:
    return {f"{a}/{b}": x / y for a, x in above.items() for b, y in below.items()}


LENGTHS = _spelled(
    {
        f"m {_metric('')}": 1.0,
        f"cm {_metric('centi')}": 1e-2,
        f"mm {_metric('milli')}": 1e-3,
        f"um micron microns {_metric('micro')}": 1e-6,
        'in inch inches "': 0.0254,
    }
)
ANGLES = _spelled(
    {"rad rads radian radians": 1.0, "mrad": 1e-3, "deg degs degree degrees °": math.pi / 180}
)
_TIMES = _spelled(
    {
        "s sec secs second seconds": 1.0,
        "ms msec millisecond milliseconds": 1e-3,
        "us usec": 1e-6,
        "ns nsec": 1e-9,
        "min mins minute minutes": 60.0,
        "h hour hours": 3600.0,
    }
)
_SPEEDS = _per(LENGTHS, _TIMES) | _spelled(
    {"mps": 1.0, "mmps mms mmsec": 1e-3, "mmpm mmmin": 1e-3 / 60, "ips": 0.0254, "ipm": 0.0254 / 60}
)


@functools.lru_cache(maxsize=256)
def plain_unit(unit: str) -> str:
    """`[MM per s]`, `mm_s` and `mm·s⁻¹` are all `mm/s`."""
    unit = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", unit[:_LONGEST_TEXT])).lower()
    unit = unit.translate(str.maketrans("\u03bc\u2212\u2215", "u-/", "^")).strip("[](){}<>. ")
    unit = re.sub(r"[\s_·*.]*(s|sec|min)-1$", r"/\1", unit)
    return re.sub(r"[\s_]*/[\s_]*|[\s_-]+(?:per[\s_-]+)?", "/", unit)


@dataclass(frozen=True, eq=False)
class Quantity:
    """A kind of value. One beyond `most` fits no gantry, so its unit was probably forgotten."""

    name: str
    units: Mapping[str, float]
    base: str  # what a bare number is in, in words
    usual: str  # the unit that people think in
    example: str
    most: float = math.inf

    def up_to(self, most: float) -> "Quantity":
        return replace(self, most=most)

    def scale(self, unit: str) -> float | None:
        """None if it is no unit of this kind."""
        return self.units.get(plain_unit(unit))

    @property
    def _usual_scale(self) -> float:
        return self.units[plain_unit(self.usual)]

    def show(self, value: float) -> str:
        return f"{value / self._usual_scale:z.6g} {self.usual}"

    def parse(self, text: str, bare: str = "") -> float:
        """`bare` is the unit of a number without one, where a form shows that beside it."""
        text = text.strip().replace("\u2212", "-")
        match = _NUMBER.fullmatch(text) if len(text) < _LONGEST_TEXT else None
        number, unit = (match[1], match[2] or bare) if match else ("nan", "")
        if _MAYBE_THOUSANDS.fullmatch(number):
            raise GantryError(
                f"{text} may be a decimal or thousands; "
                f"write {number.replace(',', '.')} or {number.replace(',', '')}"
            )
        scale = self.scale(unit) if unit else 1.0
        if scale is None or not math.isfinite(value := float(number.replace(",", ".")) * scale):
            article = "an" if self.name[0] in "aeiou" else "a"
            raise GantryError(f"{text[:60]!r} is not {article} {self.name} such as {self.example}")
        if abs(value) > self.most:
            advice = f"a bare number is in {self.base}, so write {text}{self.usual}"
            if unit or abs(value) * self._usual_scale > self.most:
                advice = "check the number and its unit"
            raise GantryError(f"{text} is more than {self.show(self.most)}; {advice}")
        return value

    def require_plausible(self, value: float, name: str) -> None:
        """For a number from a script, which has no unit to show."""
        if abs(value) > self.most:
            raise Refused(
                f"{name} is {self.show(value)}, far beyond the robot; a bare number is in "
                f"{self.base}, so {value:g}{self.usual} is {value * self._usual_scale:.4g}"
            )


LENGTH = Quantity("length", LENGTHS, "metres", "mm", "0.25 or 250mm", most=5)
ANGLE = Quantity("angle", ANGLES, "radians", "deg", "0.5 or 30deg", most=6.3)
SPEED = Quantity("speed", _SPEEDS, "m/s", "mm/s", "0.05 or 50mm/s", most=5)
TURNING_SPEED = Quantity(
    "angular speed",
    _per(ANGLES, _TIMES) | {"rpm": math.tau / 60, "dps": math.pi / 180},
    "rad/s",
    "deg/s",
    "0.2 or 10deg/s",
    most=4 * math.pi,
)
ACCELERATION = Quantity(
    "acceleration", _per(LENGTHS, {"s2": 1, "sec2": 1}), "m/s²", "mm/s2", "2 or 500mm/s2", most=50
)
TIME = Quantity("time", _TIMES, "seconds", "s", "0.5 or 500ms")
SHARE = Quantity("share", {"%": 0.01, "percent": 0.01}, "parts of 1", "%", "0.5 or 50%", most=1)
RATE = Quantity("rate", _spelled({"1/s /s hz": 1.0, "khz": 1e3}), "1/s", "/s", "4 or 4/s")
FORCE = Quantity(
    "force", _spelled({"n newton newtons": 1.0, "kn": 1e3}), "newtons", "N", "100 or 100N"
)
MASS = Quantity(
    "mass",
    _spelled({"kg kilogram kilograms": 1.0, "g gram grams": 1e-3}),
    "kilograms",
    "g",
    "1.5 or 1500g",
    most=100,
)
# How far a path may be from its points. A bare 0.1 would be 100 mm.
TOLERANCE = replace(LENGTH, example="0.0001 or 0.1mm", most=0.005)

parse_length, parse_angle, parse_speed = LENGTH.parse, ANGLE.parse, SPEED.parse
parse_time, parse_share = TIME.parse, SHARE.parse


def is_linear(joint: str) -> bool:
    return not joint.startswith("joint_rot")


def show(value: float, linear: bool, per: str = "") -> str:
    """Write a joint value in millimetres or degrees; `per` is "/s" for a velocity, and so on."""
    number = round(value * 1e3 if linear else math.degrees(value), 4) + 0.0
    return f"{number:.7g} {'mm' if linear else 'deg'}{per}"


def parse(text: str, linear: bool) -> float:
    """A length or an angle of any size, for a caller that has limits of its own."""
    return (LENGTH if linear else ANGLE).up_to(math.inf).parse(text)
