"""One self-contained page that explains a recording."""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from html import escape

import numpy as np

from festo_driver.config import JOINT_NAMES
from festo_driver.cycle.pacer import LATE_SHARE
from festo_driver.errors import GantryError
from festo_driver.formats import quantities
from festo_driver.recording.events import Event
from festo_driver.recording.plots import Line, Window, plot
from festo_driver.recording.reader import Array, Recording
from festo_driver.recording.story import LEAD_UP, Story

AFTER = 1.0  # seconds after a fault that are shown closely
MOST_EVENTS = 1000
_WRENCH_UNITS = (("force", "N"), ("torque", "N m"))

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430; background: #fff;
  max-width: 1240px; margin: 0 auto; padding: 16px 24px 48px; overflow-wrap: anywhere }
h1 { font-size: 22px; margin-bottom: 2px } h2 { font-size: 18px; margin: 32px 0 8px }
.quiet, th, figcaption { color: #566070 } p.quiet { margin-top: 0 }
.verdict { border-left: 5px solid #2e7d4f; background: #f0f7f3; padding: 4px 16px }
.verdict.bad { border-color: #c0281c; background: #fcf1f0 }
.notice { border-left: 5px solid #c98a00; background: #fdf7e7; padding: 10px 16px }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin-bottom: 12px }
td, th { text-align: left; vertical-align: top; padding: 3px 24px 3px 0;
  border-bottom: 1px solid #e3e7ec }
th { font-weight: 500 } td:not(:last-child), th { white-space: nowrap }
tr.abnormal { color: #8a4b00 } tr.fault { color: #c0281c; font-weight: 600 }
summary { cursor: pointer; margin: 12px 0 }
.plots { display: grid; grid-template-columns: repeat(3, 1fr); gap: 4px 12px }
@media (max-width: 700px) { .plots { grid-template-columns: 1fr } }
figure { margin: 0; break-inside: avoid } figcaption { font-size: 13px; margin-left: 13.5% }
svg text { font-size: 11px; fill: #566070 } .grid { stroke: #e3e7ec }
.mark { stroke: #c0281c; stroke-dasharray: 4 3; color: #c0281c }
.line { fill: none; stroke: currentColor; stroke-width: 1.3; stroke-linejoin: round }
.reference { color: #d98200 } .line.reference { stroke-width: 3; opacity: .6 }
.measured { color: #1560a8 }
"""
_LEGEND = (
    '<p class="quiet"><b class="reference">Reference</b> and <b class="measured">measurement</b>. '
    'A <b class="mark">dashed line</b> is a fault. With the motors off, and while a drive homes '
    "or profiles a move itself, the reference is the measurement.</p>"
)


def page(story: Story, name: str, start: float = 0.0, end: float = math.inf) -> str:
    """`start` and `end` limit the plots and figures, but not the story."""
    recording, events, fault = story.recording, story.events, story.fault
    length = max(float(recording.times[-1]), recording.period)
    if not max(start, 0.0) < min(end, length):
        raise GantryError(f"that time span is empty; the recording lasts {length:.3f} s")
    marks = [event.time for event in events if event.fault][:MOST_EVENTS]
    window = Window(max(start, 0.0), min(end, length), marks)
    first, *others = map(escape, story.verdict)
    body = [
        f"<h1>{escape(name)}</h1>",
        f'<p class="quiet">{escape(_circumstances(recording))}</p>',
        *(f'<p class="notice">{escape(text)}</p>' for text in story.notices),
        "<h2>What happened</h2>",
        f'<div class="verdict{" bad" if fault else ""}"><p><b>{first}</b></p>',
        *(f"<p>{text}</p>" for text in others),
        "</div>",
    ]
    if fault:
        near = Window(max(fault.time - LEAD_UP, 0.0), fault.time + AFTER, marks)
        body += ["<p></p>", _timeline([e for e in events if near.start <= e.time <= near.end])]
    body += [f"<details{'' if fault else ' open'}><summary>All {len(events)} events</summary>"]
    body += [_timeline(events), "</details>"]
    if fault:
        body += ["<h2>Around the fault</h2>", _LEGEND, *_grid(_tracking(recording, near))]
    body += ["<h2>Tracking</h2>", _LEGEND, _errors(recording, window)]
    body += _grid(_tracking(recording, window))
    if len(recording.wrench):
        body += [f"<h2>Force and torque in {escape(recording.wrench_frame or 'its frame')}</h2>"]
        body += _grid(_wrench(recording, window))
    body += ["<h2>Timing</h2>", *_timing(recording, window)]
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; style-src 'unsafe-inline'\">"
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(name)}</title><style>{_STYLE}</style>\n" + "\n".join(body) + "\n</html>\n"
    )


def _circumstances(recording: Recording) -> str:
    began = datetime.fromtimestamp(recording.start).astimezone()
    bus, cycle = recording.configuration["bus"], recording.configuration["cycle"]
    return (
        f"{began:%Y-%m-%d %H:%M:%S %Z} · {recording.times[-1]:.1f} s · {bus['interface']} "
        f"{bus['channel']} · {recording.period * 1e3:g} ms period · {cycle['tracking_law']} law"
    )


def _row(cells: Iterable[str], tag: str = "td", style: str = "") -> str:
    return f'<tr class="{style}">{"".join(f"<{tag}>{escape(c)}</{tag}>" for c in cells)}</tr>'


def _table(heads: Sequence[str], rows: Iterable[str]) -> str:
    return f"<table>{_row(heads, 'th')}{''.join(rows)}</table>"


def _grid(figures: Iterable[str]) -> list[str]:
    return ['<div class="plots">', *figures, "</div>"]


def _timeline(events: Sequence[Event]) -> str:
    rows = [
        _row(
            (f"{max(event.time, 0):.3f} s", event.subject, event.text),
            style="fault" if event.fault else "abnormal" * event.abnormal,
        )
        for event in events[:MOST_EVENTS]
    ]
    if len(events) > MOST_EVENTS:
        rows.append(_row(("", "", f"and {len(events) - MOST_EVENTS} more")))
    return _table(("Time", "Who", "What"), rows)


def _within(recording: Recording, window: Window, values: Array) -> Array:
    inside = values[(recording.times >= window.start) & (recording.times <= window.end)]
    return inside[np.isfinite(inside)]


def _tracking(recording: Recording, window: Window) -> Iterator[str]:
    times, unknown = recording.times, np.where(recording.cycles["valid"], 0.0, np.nan)
    # No line is drawn across a stall, or across cycles that are missing.
    unknown[1:][np.diff(times) > 5 * recording.period] = np.nan
    errors = recording.following_error
    for index, name in enumerate(JOINT_NAMES):
        scale, unit = (1e3, "mm") if quantities.is_linear(name) else (math.degrees(1), "deg")
        for title, reference, measured, least in (
            (f"position, {unit}", "reference", "position", 1.0),
            (f"velocity, {unit}/s", "reference_velocity", "velocity", 5.0),
        ):
            lines = [
                Line(scale * recording.column(column)[:, index] + unknown, style)
                for column, style in ((reference, "reference"), (measured, "measured"))
            ]
            yield plot(f"{name} {title}", times, lines, window, least)
        error = Line(scale * errors[:, index] + unknown, "measured")
        yield plot(f"{name} following error, {unit}", times, [error], window, 0.02)


def _errors(recording: Recording, window: Window) -> str:
    rows = []
    for name, column in zip(JOINT_NAMES, recording.following_error.T, strict=True):
        if len(error := _within(recording, window, column)):
            limit = recording.configuration["joints"][name]["tolerance"]["following"]
            figures = (abs(error).max(), math.sqrt(np.mean(error**2)), limit)
            rows.append(
                _row((name, *(quantities.show(f, quantities.is_linear(name)) for f in figures)))
            )
    return _table(("Following error", "Largest", "RMS", "Limit"), rows)


def _wrench(recording: Recording, window: Window) -> Iterator[str]:
    titles = [f"{kind} {axis}, {unit}" for kind, unit in _WRENCH_UNITS for axis in "xyz"]
    for title, values in zip(titles, recording.wrench.T, strict=True):
        yield plot(title, recording.wrench_times, [Line(values, "measured")], window, 0.01)


def _timing(recording: Recording, window: Window) -> Iterator[str]:
    times = recording.times
    interval = np.diff(times, prepend=np.nan)
    interval[1:][np.diff(recording.column("number")) != 1] = np.nan
    series = {
        "Lateness of SYNC": recording.column("lateness"),
        "Between SYNCs": interval,
        "From SYNC to the last command": recording.column("duration"),
    }
    rows = []
    for title, values in series.items():
        if len(inside := _within(recording, window, values)):
            figures = np.percentile(inside, (50, 99, 100))
            rows.append(_row((title, *(f"{figure * 1e3:.3f} ms" for figure in figures))))
    yield _table(("", "Median", "99 %", "Largest"), rows)
    yield from _grid(
        plot(f"{title}, ms", times, [Line(values * 1e3, "measured")], window, 0.1)
        for title, values in series.items()
    )
    lateness = _within(recording, window, recording.column("lateness"))
    late = int((lateness > LATE_SHARE * recording.period).sum())
    yield f"<p>{late} of {len(lateness)} cycles were over {LATE_SHARE:.0%} of a period late.</p>"
    for _, totals in recording.statistics[-1:]:
        rows = [_row((key.replace("_", " "), value)) for key, value in totals.items()]
        yield _table(("Since the driver started", ""), rows)
