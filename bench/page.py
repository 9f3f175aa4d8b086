"""The table and the plot of docs/performance.md, drawn from a run."""

import textwrap
from collections.abc import Iterator
from pathlib import Path

from bench.row import Row
from bench.run import Run

BEGIN, END = "<!-- begin: written by make bench -->", "<!-- end: written by make bench -->"
PLOT = "images/performance.png"
HEADINGS = "Row", "What", "Measured", "Reference", "Goal", "Verdict"
_COLOURS = {"met": "#1a7f4b", "met so far": "#7fbf9b", "missed": "#cf3b2e"}
_LEAST, _MOST = 1 / 30, 30  # of the plot's axis


def rows_of(run: Run) -> list[tuple[str, Row]]:
    """Each with the name of its module. Those in real time come first."""
    named = [(name, row) for name, result in run.results.items() for row in result.rows]
    return sorted(named, key=lambda each: each[1].virtual)


def lines_of(run: Run) -> Iterator[tuple[str, ...]]:
    """The cells under HEADINGS."""
    above = ""
    for name, row in rows_of(run):
        label = "" if name == above else f"`{name}`"
        yield label, row.title, row.measured, row.reference, row.goal, row.verdict
        above = name
    for name, result in run.results.items():
        if result.error:
            yield f"`{name}`", "", result.error, "", "", "not measured"


def write(run: Run, page: Path) -> None:
    before, _, rest = page.read_text(encoding="utf-8").partition(BEGIN)
    _, found, after = rest.partition(END)
    if not found:
        raise ValueError(f"{page} lacks {BEGIN} or {END}")
    table = [HEADINGS, ("---",) * len(HEADINGS), *lines_of(run)]
    parts = [
        BEGIN,
        _provenance(run),
        f"![Each figure divided by what its goal allows]({PLOT})",
        "\n".join(f"| {' | '.join(map(_cell, line))} |" for line in table),
        _durations(run),
        END,
    ]
    plotted = [row for _, row in rows_of(run) if row.of_goal is not None or not row.met]
    _plot(plotted, page.parent / PLOT)
    page.write_text(before + "\n\n".join(parts) + after, encoding="utf-8")


def _cell(text: str) -> str:
    return " ".join(text.split()).replace("|", r"\|").replace("<", "&lt;")


def _provenance(run: Run) -> str:
    names: dict[str, list[str]] = {}
    for name, result in run.results.items():
        names.setdefault(result.origin, []).append(f"`{name}`")
    usual, *others = sorted(names, key=lambda origin: -len(names[origin]))
    exceptions = "".join(f" Only {', '.join(names[each])}: from {each}." for each in others)
    return f"From {usual}, on {run.machine}.{exceptions}"


def _durations(run: Run) -> str:
    each = ", ".join(f"`{name}` {result.seconds:.0f}" for name, result in run.results.items())
    total = sum(result.seconds for result in run.results.values())
    return textwrap.fill(f"The run took {total / 60:.1f} minutes. In seconds: {each}.", 100)


def _plot(rows: list[Row], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 1.0 + 0.24 * len(rows)), layout="constrained")
    axes = figure.subplots()
    verdicts = [row.verdict if row.of_goal is not None else "" for row in rows]
    if places := [place for place, verdict in enumerate(verdicts) if not verdict]:
        style = {"color": _COLOURS["missed"], "label": "missed: see the table", "clip_on": False}
        axes.plot([_MOST] * len(places), places, "x", **style)
    for verdict, colour in _COLOURS.items():
        if places := [place for place, each in enumerate(verdicts) if each == verdict]:
            shares = [min(max(rows[place].of_goal or 0, _LEAST), _MOST) for place in places]
            axes.hlines(places, 1, shares, color=colour, linewidth=2)
            axes.plot(shares, places, "o", color=colour, label=verdict, clip_on=False)
    axes.axvline(1, color="black", linewidth=1)
    axes.set(xscale="log", xlim=(_LEAST, _MOST), ylim=(len(rows), -1))
    axes.set_xticks([_LEAST, 0.1, 1 / 3, 1, 3, 10, _MOST])
    axes.set_xticklabels(["≤ 1/30", "1/10", "1/3", "goal", "3", "10", "≥ 30"])
    axes.set_xlabel("The figure divided by what its goal allows: less is better")
    axes.set_yticks(range(len(rows)), [row.title.replace("`", "") for row in rows], size=9)
    axes.tick_params(which="both", length=0)
    axes.grid(color="0.92")
    axes.spines[:].set_visible(False)
    if rows:
        figure.legend(loc="outside upper right", ncols=4, frameon=False)
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=100)
