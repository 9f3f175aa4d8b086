"""What happened in a recording, in words and in order."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from festo_driver.config import JOINT_NAMES
from festo_driver.control.axis import LASTING_ERROR_SHARE
from festo_driver.drive import emergency, pdo, tap
from festo_driver.drive.network import EMCY_ID, GUARD_ID
from festo_driver.formats import quantities
from festo_driver.recording.reader import Array, Recording

# Repeats of one thing that are nearer than this many seconds are one event.
EPISODE = 0.5
_AXIS_CHANGES = {
    "online": {"true": "answers", "false": "is given up as offline"},
    "homed": {"true": "is homed", "false": "is no longer homed"},
}


class Event(NamedTuple):
    time: float
    subject: str
    text: str
    abnormal: bool = False
    fault: bool = False  # the driver stopped the robot


def events_of(recording: Recording) -> list[Event]:
    found = [*_of_cycles(recording), *_of_bus(recording), *_of_statuses(recording)]
    for index, name in enumerate(JOINT_NAMES):
        found += [*_of_drive(recording, name), *_of_tracking(recording, index)]
    # What several axes do within a cycle is one event.
    times, alike = recording.times, defaultdict(list)
    for event in sorted(found, key=lambda event: event.time):
        cycle = int(np.searchsorted(times, event.time - recording.period / 2))
        alike[cycle, event.text].append(event)
    merged = [
        (cycle, same[0]._replace(subject=_names([each.subject for each in same])))
        for (cycle, _), same in alike.items()
    ]
    # Within a cycle, what the robot does follows from all that the drives have said.
    merged.sort(key=lambda each: (each[0], each[1].subject == "robot", not each[1].fault))
    return [event for _, event in merged]


def _names(subjects: list[str]) -> str:
    names = dict.fromkeys(subjects)
    return "all axes" if set(names) == set(JOINT_NAMES) else ", ".join(names)


def _episodes(times: Array, subject: str, text: str) -> Iterator[Event]:
    for run in np.split(times, np.flatnonzero(np.diff(times) > EPISODE) + 1):
        if len(run):
            yield Event(run[0], subject, text + f" ({len(run)} times)" * (len(run) > 1), True)


def _of_statuses(recording: Recording) -> Iterator[Event]:
    for time, first in recording.statuses[:1]:
        cause = f": {first['last_fault']}" if first["state"] == "fault" else ""
        yield Event(time, "robot", f"at the start: {first['state']}{cause}", bool(cause))
    for (_, before), (time, now) in pairwise(recording.statuses):
        new = {key: value for key, value in now.items() if before.get(key) != value}
        if now["state"] in ("fault", "offline") and now["last_fault"]:
            if "state" in new or "last_fault" in new:
                yield Event(time, "robot", now["last_fault"], True, "state" in new)
        elif "state" in new:
            yield Event(time, "robot", now["state"])
        if before["state"] != "offline":
            yield from _of_changes(time, new)


def _of_changes(time: float, new: dict[str, str]) -> Iterator[Event]:
    wording = {"source": "motion source: ", "limit": "held back by ", "last_refusal": "refused: "}
    for key, value in new.items():
        joint, _, field = key.partition(".")
        if not value:
            continue
        if key in wording:
            yield Event(time, "robot", wording[key] + value)
        elif field in _AXIS_CHANGES:
            yield Event(time, joint, _AXIS_CHANGES[field][value], value == "false")
        elif field == "drive_state" and value != "unknown":
            yield Event(time, joint, f"drive state: {value}", "fault" in value)
        elif field == "error":
            yield Event(time, joint, value, True)


def _of_cycles(recording: Recording) -> Iterator[Event]:
    times, steps = recording.times, np.diff(recording.column("number"))
    gaps = np.diff(times)
    for at in np.flatnonzero(steps > 1):
        yield Event(times[at], "recorder", f"fell behind, and misses {steps[at] - 1:.0f} cycles")
    stalls = np.flatnonzero((steps == 1) & (gaps > 1.5 * recording.period))
    for run in np.split(stalls, np.flatnonzero(np.diff(times[stalls]) > EPISODE) + 1):
        if len(run):
            more = f", the longest of {len(run)} gaps" if len(run) > 1 else ""
            text = f"no SYNC for {gaps[run].max() * 1e3:.0f} ms{more}"
            yield Event(times[run[0]] + recording.period, "cycle", text, True)


def _of_bus(recording: Recording) -> Iterator[Event]:
    frames = recording.frames
    yield from _episodes(frames["time"][frames["id"] & tap.ERROR > 0], "bus", "error frame")
    unsent = frames["time"][frames["direction"] == tap.UNSENT]
    yield from _episodes(unsent, "bus", "a frame could not be sent")


def _of_drive(recording: Recording, name: str) -> Iterator[Event]:
    node_id = recording.configuration["joints"][name]["drive"]["node_id"]

    def received(base: int) -> NDArray[np.void]:
        frames = recording.frames
        wanted = (frames["id"] == base + node_id) & (frames["direction"] == tap.RECEIVED)
        return np.compress(wanted, frames)

    for frame in received(EMCY_ID):
        if code := int.from_bytes(frame["data"][:2].tobytes(), "little"):
            yield Event(frame["time"], name, f"sends EMCY: {emergency.describe(code)}", True)
    states = received(GUARD_ID)
    yield from _episodes(states["time"][states["data"][:, 0] == 0], name, "sends its boot-up frame")
    feedback, times = received(pdo.FEEDBACK_ID), recording.times
    short = feedback["length"] != pdo.FRAME.size
    yield from _episodes(feedback["time"][short], name, "sends a PDO of the wrong length")
    # A frame may be read just before a SYNC, so look for answers from each SYNC to the next.
    answers = np.diff(np.searchsorted(feedback["time"], times))
    expected = recording.cycles["valid"][:-1] & (np.diff(recording.column("number")) == 1)
    expected &= np.diff(times) > 0
    yield from _episodes(times[:-1][expected & (answers == 0)], name, "does not answer SYNC")


def _of_tracking(recording: Recording, index: int) -> Iterator[Event]:
    name = JOINT_NAMES[index]
    limit = LASTING_ERROR_SHARE * recording.configuration["joints"][name]["tolerance"]["following"]
    times = recording.times[abs(recording.following_error[:, index]) > limit]
    text = f"following error grows past {quantities.show(limit, quantities.is_linear(name))}"
    for time in times[np.diff(times, prepend=-np.inf) > EPISODE]:
        yield Event(time, name, text, True)
