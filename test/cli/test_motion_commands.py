"""The commands and client calls around planned moves, as the manual shows them."""

import pytest

from festo_driver.cell.model import gantry_of
from support.live import wait_for
from support.rig import MIDDLE, SHIPPED

GANTRY = gantry_of(SHIPPED)
PROGRAM = """version: 1
steps:
  - line: [10mm, 0, 0]
    relative: true
  - line: [0, 10mm, 0]
    relative: true
"""


def tool(stack):
    return GANTRY.forward(stack.position)[:3, 3]


def test_a_tool_is_taught_shown_and_forgotten(stack):
    stack.robot.move_joints(MIDDLE)
    stack.festo("teach", "tool", "cup", "--xyz", 0, 0, "85mm")
    assert "cup" in stack.festo("teach", "list").stdout
    assert stack.robot.pose(tool="cup")[2, 3] == pytest.approx(tool(stack)[2] - 0.085, abs=1e-4)
    assert any(height in stack.festo("pose", "--tool", "cup").stdout for height in ("635", "634.9"))
    stack.festo("teach", "forget", "tool", "cup")
    assert "cup" in stack.festo("pose", "--tool", "cup", check=False).stderr


def test_a_program_is_checked_without_moving_and_then_stepped(stack, tmp_path):
    (path := tmp_path / "corner.yaml").write_text(PROGRAM)
    start = tool(stack)
    stack.festo("run", path, "--check")
    assert tool(stack) == pytest.approx(start, abs=2e-5)
    stack.festo("run", path, "--step", input="\n" * 4)
    assert tool(stack) - start == pytest.approx([0.01, 0.01, 0], abs=1e-4)


def test_an_arc_is_paused_and_resumed_from_the_command_line(stack):
    stack.robot.move_to([0.0, 0.0, 0.7])
    stack.festo("pause")
    arc = stack.robot.move_arc([0.05, 0.05, 0.7], [0.1, 0.0, 0.7], wait=False)
    wait_for(lambda: stack.robot.status().active_source == "trajectory")
    assert tool(stack) == pytest.approx([0.0, 0.0, 0.7], abs=1e-4)
    stack.festo("resume")
    arc.wait()
    assert tool(stack) == pytest.approx([0.1, 0.0, 0.7], abs=1e-4)


def test_a_csv_path_is_followed(stack, tmp_path):
    (path := tmp_path / "path.csv").write_text("X [mm];Y [mm];Z [mm]\n90;0;700\n80,5;20;690\n")
    stack.robot.follow_csv(path)
    assert tool(stack) == pytest.approx([0.0805, 0.02, 0.69], abs=1e-4)
