"""The last seconds of one axis: where it should be, where it is, and the difference."""

import time
from typing import Any

import numpy as np
from nicegui import ui

from festo_driver.panel.feed import HISTORY
from festo_driver.panel.session import Session
from festo_driver.panel.wording import JOINTS, SCALES, UNITS

_INTERVAL = 0.25
_REFERENCE, _MEASURED, _ERROR = "#f5a000", "#0a6fb5", "#c62828"
# Each curve's name, colour and plot.
_CURVES = (
    ("Reference", _REFERENCE, 0),
    ("Measured", _MEASURED, 0),
    ("Reference", _REFERENCE, 1),
    ("Measured", _MEASURED, 1),
    ("Error", _ERROR, 2),
)


class PlotsTab:
    def __init__(self, session: Session) -> None:
        self._feed = session.station.feed
        self._drawn_at = 0.0
        with ui.element().classes("line"):
            self._axis = ui.toggle(dict(enumerate(JOINTS)), value=0)
            ui.space()
            self._frozen = ui.switch("Freeze").props("dense")
        self._chart = ui.echart(_layout()).classes("chart")
        self._rows: list[Any] = []

    def refresh(self) -> None:
        if time.monotonic() - self._drawn_at < _INTERVAL:
            return
        self._drawn_at = time.monotonic()
        if not self._frozen.value:
            self._rows = [each for each in self._feed.history.copy() if each.valid]
        if not self._rows:
            return
        i, rows = self._axis.value, self._rows
        times = np.array([each.time for each in rows]) - rows[-1].time
        values = np.array(
            [(s.reference[i], s.position[i], s.reference_velocity[i], s.velocity[i]) for s in rows]
        ).T
        curves = np.vstack((values, values[0] - values[1])) * SCALES[i]
        unit = UNITS[i]
        titles = f"Position, {unit}", f"Velocity, {unit}/s", f"Following error, {unit}"
        change = {
            "yAxis": [{"name": title} for title in titles],
            "series": [{"data": np.column_stack((times, c)).round(3).tolist()} for c in curves],
        }
        self._chart.run_chart_method("setOption", change)


def _layout() -> dict[str, Any]:
    plots = range(3)
    return {
        "animation": False,
        "legend": {"top": 0, "right": 0, "data": ["Reference", "Measured"]},
        "grid": [
            {"left": 60, "right": 16, "top": f"{8 + 32 * i}%", "height": "21%"} for i in plots
        ],
        "xAxis": [
            {
                "gridIndex": i,
                "min": -HISTORY,
                "max": 0,
                "axisLine": {"onZero": False},
                "axisLabel": {"show": i == plots[-1], "formatter": "{value} s"},
            }
            for i in plots
        ],
        "yAxis": [
            {
                "gridIndex": i,
                "scale": True,
                "splitNumber": 2,
                "axisLine": {"onZero": False},
                "nameGap": 10,
                "nameTextStyle": {"align": "left", "fontWeight": "bold"},
            }
            for i in plots
        ],
        "series": [
            {
                "type": "line",
                "name": name,
                "color": colour,
                "symbol": "none",
                "lineStyle": {"width": 4 if colour == _REFERENCE else 1.5},
                "xAxisIndex": plot,
                "yAxisIndex": plot,
            }
            for name, colour, plot in _CURVES
        ],
    }
