"""One parser for every quantity."""

import math
import re

import pytest

from festo_driver.errors import GantryError
from festo_driver.formats import quantities as q


@pytest.mark.parametrize(
    ("kind", "value", "texts"),
    [
        (q.LENGTH, 0.0254, '0.0254|25.4mm|25,4 MM|2.54cm|25400µm|25400\u03bcm|1in|1"|+2.54e1 mm'),
        (q.LENGTH, -0.5, "-.5|\u2212500 millimetres| -0,500 m |-500\u202fmm"),
        (q.ANGLE, math.pi / 2, "90deg|90°|90º|90 Degrees|1570.7963mrad"),
        (q.SPEED, 0.05, "0.05|50MM/S|3000 mm/min|3m/min|5 cm / sec|50 mm per second|50mm·s⁻¹"),
        (q.TURNING_SPEED, math.pi, "180deg/s|180°/S|30rpm"),
        (q.ACCELERATION, 0.5, "500mm/s²|0.5 m/s^2"),
        (q.TIME, 0.5, "0.5|500ms|500 MS|0.5s|0,5 sec"),
        (q.SHARE, 0.25, "0.25|25%|25 %"),
        (q.RATE, 4, "4|4/s|4 1/s|4Hz"),
        (q.FORCE, 100, "100|100N|0.1 kN"),
        (q.MASS, 1.5, "1.5|1.5kg|1500 g"),
    ],
)
def test_every_spelling_gives_the_same_value(kind, value, texts):
    for text in texts.split("|"):
        assert kind.parse(text) == pytest.approx(value), text


@pytest.mark.parametrize(
    "text", ["", "mm", "nan", "inf", "1e999", "5deg", "5mm/s", "1.2.3", "1 2", "1_0", "9" * 200]
)
def test_what_is_no_length_is_refused(text):
    with pytest.raises(GantryError, match="is not a length"):
        q.LENGTH.parse(text)


def test_a_comma_that_may_group_thousands_is_refused():
    with pytest.raises(GantryError, match=r"write 1\.200 or 1200"):
        q.SPEED.parse("1,200 mm/min")


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        (q.LENGTH, "250"),
        (q.ANGLE, "-30"),
        (q.SPEED, "20"),
        (q.TURNING_SPEED, "30"),
        (q.SHARE, "25"),
        (q.MASS, "500"),
        (q.TOLERANCE, "0.1"),
    ],
)
def test_a_forgotten_unit_is_refused_with_a_spelling_that_works(kind, text):
    with pytest.raises(GantryError, match="a bare number is in") as error:
        kind.parse(text)
    advice = re.search(r"so write (\S+)$", str(error.value))[1]
    assert kind.show(kind.parse(advice)) == f"{text} {kind.usual}"


def test_a_form_may_say_what_a_bare_number_is_in():
    assert q.LENGTH.parse("250", bare="mm") == q.LENGTH.parse("25cm", bare="mm") == 0.25
