"""`festo report`."""

import re
from html.parser import HTMLParser

import numpy as np
import pytest

from festo_driver.cycle.messages import NoteRefusal
from festo_driver.errors import GantryError
from festo_driver.recording import format
from festo_driver.recording.plots import TOP, Line, Window, plot
from festo_driver.recording.reader import read_recording
from festo_driver.recording.report import page
from festo_driver.recording.story import Story
from support.live import festo
from support.rig import Rig
from support.taping import struck_while_moving, taped, write

MARKUP = '<img src="x"> & </td><b>Grüße\x1b[2J'
FIRST_SIGNS = {
    "stall": "joint_y: following error grows past",
    "drive-fault": "joint_y: sends EMCY: error 0x4310",
    "door-open": "all axes: the drive lost its enable",
    "silent": "joint_y: does not answer SYNC",
    "cable-pulled": "all axes: does not answer SYNC",
    "garbled": "joint_y: sends a PDO of the wrong length",
    "tx-full": "bus: a frame could not be sent",
}


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = [], set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes.update(dict(attributes))

    def handle_data(self, data):
        self.text += data


def story_of(rig, entries, tmp_path):
    return Story(read_recording(write(tmp_path / "run.mcap", rig, entries)))


@pytest.mark.parametrize("fault", FIRST_SIGNS)
def test_it_names_the_fault_and_its_first_sign(fault, tmp_path):
    rig = Rig.ready()
    entries = taped(rig)
    injected = struck_while_moving(rig, fault)
    story = story_of(rig, entries, tmp_path)
    assert story.verdict[0].endswith(rig.fault)
    assert FIRST_SIGNS[fault] in story.verdict[1]
    first = next(event for event in story.events if event.abnormal)
    assert first.time == pytest.approx(injected, abs=0.02)
    assert "nan" not in page(story, "run")


def test_a_healthy_run_shows_nothing_abnormal_and_gaps_are_told_from_stalls(tmp_path):
    rig = Rig.ready()
    entries = taped(rig)
    rig.succeed(rig.move_to((0.6, 0.4, 0.3, 0.2, 0.0, 0.0), 1.0))
    story = story_of(rig, entries[:40] + entries[60:], tmp_path)
    assert story.verdict == ["No fault began during this recording."]
    assert not any(event.abnormal for event in story.events)
    assert story.notices[0].startswith("10 cycles are missing")
    rig.tick(late=0.032)
    (stall,) = (event for event in story_of(rig, entries, tmp_path).events if event.abnormal)
    assert stall.text == "no SYNC for 40 ms"
    with pytest.raises(GantryError, match="time span is empty"):
        page(story, "run", start=5.0)


def test_a_spike_of_one_cycle_in_an_hour_is_drawn():
    times, values = np.arange(450_000) * 0.008, np.zeros(450_000)
    values[123_457] = 1.0
    svg = plot("", times, [Line(values, "measured")], Window(0, times[-1]), 0.1)
    heights = re.search(r'measured" d="M(.*?)"', svg)[1].split()[1::2]
    assert len(heights) < 1000
    assert min(map(float, heights)) < TOP + 10


def test_the_command_writes_a_page_of_plain_text_and_overwrites_no_recording(tmp_path):
    rig = Rig.ready()
    entries = taped(rig)
    rig.send(NoteRefusal(MARKUP))
    rig.run(0.1)
    rig.supervisor.fault(MARKUP)
    rig.run(0.1)
    wrench = format.encode_wrench(0, 0, MARKUP, [np.nan, np.inf, 1, 0, 0, 0])
    entries.append(format.Entry(rig.sim.time - 0.1, format.WRENCH, wrench))
    path = write(tmp_path / "<i>.mcap", rig, entries)
    before = path.read_bytes()

    done = festo("report", path, "--csv", tmp_path / "a.csv", "--candump", tmp_path / "a.log")
    assert "Grüße" in done.stdout
    assert "\x1b" not in done.stdout
    result = Page(path.with_suffix(".html").read_text())
    assert result.text.count(MARKUP) >= 4
    assert result.text.index("What happened") < result.text.index("Tracking")
    assert not {"img", "i", "script", "link"} & set(result.tags)
    assert not {"src", "href"} & result.attributes
    assert result.tags.count("svg") == 2 * 18 + 6 + 3
    assert (tmp_path / "a.csv").read_text().startswith("time,joint_x.reference,")
    assert " can0 080#\n" in (tmp_path / "a.log").read_text()

    (tmp_path / "alias").symlink_to(path)
    assert "named twice" in festo("report", path, "--csv", tmp_path / "alias", check=False).stderr
    assert path.read_bytes() == before
