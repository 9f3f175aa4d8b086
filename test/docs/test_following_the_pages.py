"""A reader who follows a page from top to bottom, on the simulator, gets what it promises."""

import contextlib
import re

import pytest

from support.live import wait_for
from support.manual import HAND_WRITTEN, ROOT, blocks_of
from support.manual_reader import Reader, Simulation
from support.manual_stand_ins import BEFORE
from support.streaming import tool
from support.surface import ros_names

# Where these pages leave the tool, by the simulator's truth.
ENDS = {
    "README.md": (0.1, 0.0, 0.6),
    "commission.md": (-0.49, 0.49, 0.97),
    "program.md": (0.0, 0.0, 0.6),
    "script.md": (0.1, 0.04, 0.6),
    "servo-node.md": (-0.0898, 0.0855, 0.72),  # the camera's true axis meets the marker
    "spreadsheet.md": (0.04, 0.0, 0.6),
    "tutorial.md": (0.0, 0.05, 0.62),
}
# Hidden, a user's own, as in ros2_control, or only there beside MoveIt or stock ros2_control.
_ELSEWHERE = re.compile(r"_lease_|gripper/|controller_manager/|compute_[fi]k|joint_commands")
WITH_BLOCKS = [page for page in HAND_WRITTEN if any(block.runs for block in blocks_of(page))]


@pytest.fixture(scope="module")
def simulation():
    with contextlib.closing(Simulation()) as simulation:
        yield simulation


def test_the_stack_has_the_ros_names_and_types_of_the_reference_and_no_others(simulation):
    text = (ROOT / "docs/reference/ros.md").read_text().partition("## Teleop")[0]
    listed = {
        (f"/{name.lstrip('/')}", kind)
        for names, kind in re.findall(r"(?m)^\| (`.*?`) \| \[?`(\w+/\w+)`", text)
        for name in re.findall(r"`(.*?)`", names)
        if not _ELSEWHERE.search(name)
    }
    assert len(listed) > 40
    node = simulation.stack_with({}).ros.node

    def found():
        names = (fact.split()[1:] for fact in ros_names(node))
        return {
            (name.removesuffix("/_action/send_goal"), re.sub(r"/\w+/", "/", kind).split("_Send")[0])
            for name, kind in names
            if not _ELSEWHERE.search(name)
        }

    try:
        wait_for(lambda: found() >= listed)
    finally:
        assert found() == listed


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("```sh\nros2 topic list\n```", "say why"),
        ("<!-- `sudo` not run: needs root -->\n```sh\nmake test\n```", "say why"),
        ("```sh\nfesto up\n```", "no stack can be started"),
        ("```yaml\nversion: 1\n```", "what kind of sample"),
        ("<!-- not run -->\n```sh\nros2 topic list\n```", "none of the known comments"),
        ("<!-- sample: sim.yaml -->\n```yaml\n{version: 1, drifes: {}}\n```", "drifes"),
        ("```python\nprint(1)\n```\n```text\n2\n```", "prints"),
    ],
)
def test_a_block_that_is_wrong_or_left_out_without_a_reason_fails(
    text, complaint, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (page := tmp_path / "page.md").write_text(text)
    reader = Reader(None, {})
    with pytest.raises(Exception, match=complaint):
        for block in blocks_of(page):
            assert block.runs
            reader.follow(block)


def _starts_another_simulator(page):
    return any(block.runs and "--sim-config" in block.text for block in blocks_of(page))


@pytest.mark.parametrize(
    "page", sorted(WITH_BLOCKS, key=_starts_another_simulator), ids=lambda page: page.name
)
def test_a_page_can_be_followed(page, simulation, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    reader = Reader(simulation, BEFORE)
    with reader.cleanup:
        for block in blocks_of(page):
            try:
                if block.runs:
                    reader.follow(block)
            except Exception as error:
                error.add_note(f"in the block at {block.place}")
                simulation.close()  # so that the next page does not inherit the trouble
                raise
    if page.name in ENDS:
        assert tool(reader.stack)[:3, 3] == pytest.approx(ENDS[page.name], abs=1e-3)
