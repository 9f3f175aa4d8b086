"""When the flight recorder writes, what it deletes, and how it bears a bad disk."""

import os
import resource
import signal
import threading

import pytest

from festo_driver.control import commands as cmd
from festo_driver.errors import GantryError
from festo_driver.recording import flight
from festo_driver.recording.flight import FlightRecorder, Scribe
from festo_driver.recording.folder import Folder
from festo_driver.recording.reader import read_recording
from festo_driver.recording.story import Story
from support.live import PATIENCE
from support.rig import Rig
from support.taping import attach, struck_while_moving, write


def recorded(history=3.0):
    rig, incidents = Rig.ready(), []
    recorder = FlightRecorder(history, incidents.append)
    attach(rig, recorder.feed)
    return rig, recorder, incidents


def scribe_to(store, rig, told):
    return Scribe(store, rig.config.model_dump_json(), told.append)


@pytest.fixture(scope="module")
def door():
    rig, _, incidents = recorded()
    rig.run(4.0)
    assert not incidents
    struck_while_moving(rig, "door-open")
    rig.run(3.0)
    (incident,) = incidents
    return rig, incident


@pytest.fixture
def content(door):
    rig, incident = door
    stored = []
    scribe = scribe_to(stored.append, rig, [])
    scribe.save(incident)
    scribe.close(PATIENCE)
    return stored[0]


def test_a_fault_is_written_once_with_its_history_and_aftermath(door, content, tmp_path):
    recording = read_recording(Folder(tmp_path / "new", 10**6).store(content))
    fault = Story(recording).fault
    assert recording.reason == fault.text == door[0].fault
    assert fault.time == pytest.approx(3.0, abs=0.02)
    assert recording.times[-1] - fault.time == pytest.approx(flight.AFTERMATH, abs=0.02)
    # The state at the start was reported before the history begins.
    assert (recording.statuses[0].time, recording.statuses[0].values["state"]) == (0, "enabled")


def test_a_second_fault_gets_a_recording_that_is_about_itself(tmp_path):
    rig, _, incidents = recorded(history=30.0)
    for fault in ("door-open", "drive-fault"):
        struck_while_moving(rig, fault)
        rig.run(2.0)
        rig.sim.clear()
        rig.make_ready()
    reason, entries = incidents[1]
    story = Story(read_recording(write(tmp_path / "second.mcap", rig, entries, reason)))
    assert len([event for event in story.events if event.fault]) == 2
    assert "motor too hot" in story.fault.text


@pytest.mark.parametrize("orderly", [True, False])
def test_the_end_of_the_cycle_is_a_fault_unless_it_was_asked_for(orderly):
    rig, recorder, incidents = recorded()
    rig.succeed(cmd.Disable())
    if orderly:
        rig.engine.shut_down()
        rig.run_until(lambda: rig.engine.finished)
    recorder.feed.take_status(None)
    recorder.flush()
    assert [each.reason for each in incidents] == ["the cycle process died or froze"] * (
        not orderly
    )


def test_the_quota_takes_the_oldest_of_our_own_files_and_no_others(door, content, tmp_path):
    folder = Folder(tmp_path, int(2.5 * len(content)))
    folder.store(content).rename(tmp_path / "keep this.mcap")
    (tmp_path / "fault-20200101-000000.mcap").write_text("notes")
    (tmp_path / "fault-20200101-000001.mcap").symlink_to("keep this.mcap")
    write(tmp_path / "fault-20200101-000002.mcap", door[0], door[1].entries)
    theirs = set(tmp_path.iterdir())
    ours = []
    for age in range(3):
        ours.append(folder.store(content))
        os.utime(ours[-1], (age, age))
    assert set(tmp_path.iterdir()) == theirs | set(ours[1:])
    with pytest.raises(GantryError, match=r"exceed flight_recorder\.quota"):
        folder.store(content * 3)
    assert set(tmp_path.iterdir()) == theirs | set(ours[1:])


def test_a_disk_that_fills_up_is_reported_and_leaves_no_half_file(door, tmp_path):
    rig, incident = door
    told, limits = [], resource.getrlimit(resource.RLIMIT_FSIZE)
    assert signal.getsignal(signal.SIGXFSZ) is signal.SIG_IGN
    scribe = scribe_to(Folder(tmp_path, 10**6).store, rig, told)
    resource.setrlimit(resource.RLIMIT_FSIZE, (5000, limits[1]))
    try:
        scribe.save(incident)
        scribe.close(PATIENCE)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert told == [f"warning: the fault was not recorded: {tmp_path}: File too large"]
    assert not list(tmp_path.iterdir())


def test_a_stuck_disk_is_reported_and_holds_nobody_up(door):
    rig, incident = door
    told, stuck, freed = [], threading.Event(), threading.Event()
    scribe = scribe_to(lambda _: (stuck.set(), freed.wait()), rig, told)
    scribe.save(incident)
    assert stuck.wait(PATIENCE)
    for _ in range(flight.MOST_WAITING + 1):
        scribe.save(incident)
    scribe.close(0.0)
    assert told == [
        f"warning: the disk is too slow, so not recorded: {incident.reason}",
        "warning: the disk is too slow; the last fault's recording is lost",
    ]
    freed.set()
    scribe.close(PATIENCE)
