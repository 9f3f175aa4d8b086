"""A schedule in words and numbers."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from festo_driver.programs.schedule import Drive, Schedule, Stage, seconds_of

MOST_ROWS = 40


def _limits(stages: Iterable[Stage]) -> list[tuple[str, float]]:
    """For how long each limit sets the pace, the longest first."""
    seconds: defaultdict[str, float] = defaultdict(float)
    for stage in stages:
        for each in stage.plan.trajectory.limiting if isinstance(stage, Drive) else ():
            name = f"{each.limit} of {each.axis}" if each.axis else each.limit
            seconds[name] += each.end - each.start
    return sorted(seconds.items(), key=lambda entry: -entry[1])


def _extent(stages: Sequence[Stage]) -> str:
    plans = [stage.plan for stage in stages if isinstance(stage, Drive)]
    length, seconds = sum(plan.length for plan in plans), sum(map(seconds_of, stages))
    top_speed = max((plan.top_speed for plan in plans), default=0.0)
    return f"{length * 1e3:.1f} mm in {seconds:.2f} s at up to {top_speed * 1e3:.1f} mm/s"


def summary(schedule: Schedule, name: str) -> str:
    """What was understood, in one line. A table on its own has no `name`."""
    stages = schedule.stages
    drives = (stage for stage in stages if isinstance(stage, Drive))
    tables = dict.fromkeys(each for drive in drives for each in drive.understood)
    if not name and len(tables) == 1 and len(stages) == 2:
        parts = [
            f"{next(iter(tables))}; {_extent(stages[1:])}, after {_extent(stages[:1])} to its start"
        ]
    else:
        steps = f"{len(stages)} step{'s' * (len(stages) > 1)}"
        parts = [f"{name or 'program'}: {steps}; {_extent(stages)}", *tables]
    return "".join(each if each.isprintable() else " " for each in ". ".join(parts))


def as_data(schedule: Schedule) -> dict[str, Any]:
    steps = []
    for start, stage in schedule.timed():
        stretches = stage.plan.trajectory.limiting if isinstance(stage, Drive) else ()
        limiting = [
            {"start": start + s.start, "end": start + s.end, "axis": s.axis, "limit": s.limit}
            for s in stretches
        ]
        line, text = stage.label
        steps.append(
            {
                "line": line,
                "step": text,
                "start": start,
                "duration": seconds_of(stage),
                "limiting": limiting,
            }
        )
    return {"version": 1, "duration": schedule.duration, "length": schedule.length, "steps": steps}


def as_text(schedule: Schedule, speed_cap: float) -> str:
    lines = [f"{'line':>5} {'time':>9}  {'step':<44} mostly limited by"]
    for stage in schedule.stages[:MOST_ROWS]:
        limit = next((name for name, _ in _limits([stage])), "")
        line, text = stage.label
        lines.append(f"{line:>5} {seconds_of(stage):>7.2f} s  {text:<44} {limit}".rstrip())
    if (more := len(schedule.stages) - MOST_ROWS) > 0:
        lines.append(f"and {more} more steps; --json lists all")
    if longest := _limits(schedule.stages)[:4]:
        lines.append("limited by " + ", ".join(f"{name} {time:.2f} s" for name, time in longest))
    lines.append(
        f"cycle time {schedule.duration:.2f} s for {schedule.length:.3f} m, "
        "without settling and outputs"
    )
    if speed_cap < 1:
        lines.append(f"until it is commissioned, the robot runs at {speed_cap:.0%} of this speed")
    return "\n".join(lines)
