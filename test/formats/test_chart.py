"""A chart's marks lie where its axes say."""

import numpy as np
import pytest
from PIL import Image

from festo_driver.errors import GantryError
from festo_driver.formats.canvas import Canvas, Lines, Words
from festo_driver.formats.chart import Chart

BOX = 100, 20, 400, 200
PEAK = np.array([(0, -30), (2, 50), (10, -30)])


def drawn(points, **options):
    canvas = Canvas(520, 280)
    chart = Chart(canvas, BOX, points, **options)
    chart.curve(points, "red")
    chart.frame("time [s]", "Größe $x$ <&>\nzwei", "")
    return canvas


def test_a_peak_is_painted_at_the_ticks_of_its_values(tmp_path):
    canvas = drawn(PEAK)
    canvas.save(tmp_path / "chart.png")
    rows, columns = np.nonzero(np.ptp(np.asarray(Image.open(tmp_path / "chart.png")), axis=2) > 99)
    ticks = {(m.align, m.text): m for m in canvas.marks if isinstance(m, Words)}
    fifty = 1.5 * ticks["right", "40"].y - 0.5 * ticks["right", "20"].y
    assert rows.min() == pytest.approx(fifty, abs=2)
    assert columns[rows.argmin()] == pytest.approx(ticks["center", "2"].x, abs=2)


def test_a_circle_is_round_when_drawn_to_scale():
    turns = np.linspace(0, 2 * np.pi, 5000)
    canvas = drawn(30 * np.c_[np.cos(turns), np.sin(turns)], to_scale=True)
    (circle,) = next(mark for mark in canvas.marks if isinstance(mark, Lines)).points
    assert np.ptp(circle, axis=0) == pytest.approx([200 / 1.1] * 2, abs=1)


def test_a_single_point_still_has_axes():
    labels = [mark.text for mark in drawn(np.array([(3, 7)])).marks if isinstance(mark, Words)]
    assert {"3", "7"} <= set(labels)


def test_svg_and_pdf_are_what_their_names_say(tmp_path):
    for name in ("chart.svg", "chart.pdf"):
        drawn(PEAK).save(tmp_path / name)
    assert "stroke: #ff0000" in (tmp_path / "chart.svg").read_text()
    assert (tmp_path / "chart.pdf").read_bytes().startswith(b"%PDF")


def test_a_file_that_cannot_be_written_is_named(tmp_path):
    (path := tmp_path / "chart.png").mkdir()
    with pytest.raises(GantryError, match=r"chart\.png: cannot be written"):
        drawn(PEAK).save(path)
