"""The commands and client calls around planned moves, as the manual shows them."""

import re
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pytest

from festo_driver.cell.model import gantry_of
from festo_driver.errors import Refused
from festo_kinematics import pose_from_xyz_rpy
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


def test_a_workbook_is_run_after_a_line_on_what_was_understood(stack, tmp_path, caplog):
    book = openpyxl.Workbook()
    book.active.append(["id", "x_mm", "y_mm", "z_mm", "Feed (mm/min)", "time"])
    book.active.append([1, 80, 20, 690, 1200, 0])
    book.active.append([2, 90, 20, 690, 1200, 1])
    book.save(path := tmp_path / "path.xlsx")
    done = stack.festo("run", path, "--ignore", "time")
    (said,) = (line for line in done.stderr.splitlines() if "path.xlsx" in line)
    assert said.startswith("path.xlsx: 2 rows; x, y, z in mm; Feed as speed in mm/min; left out")
    assert (
        re.search(r"; 10\.0 mm in 0\.5\d s at up to 20\.0 mm/s", said) and done.stdout == "done\n"
    )
    assert tool(stack) == pytest.approx([0.09, 0.02, 0.69], abs=1e-4)
    assert "id, time" in stack.robot.follow_csv(path, ignore="time").plan.summary
    assert caplog.messages == ["path.xlsx: left out id"]


def test_a_speed_without_its_unit_moves_nothing(stack):
    robot, start = stack.robot, tool(stack)
    for call in (
        lambda: robot.jog({"joint_x": 1}, 1.0),
        lambda: robot.jog({"joint_rotz": -5}),
        lambda: robot.twist((0, 20, 0)),
        lambda: robot.twist(angular=(0, 0, 10)),
        lambda: robot.move_line([0, 0, 0.7], tool_speed=2, may_slow=True),
        lambda: robot.move_line([0, 0, 0.7], tool_speed=lambda _: 50, may_slow=True),
        lambda: robot.teach_tool("pen", pose_from_xyz_rpy([0, 0, 3], [0, 0, 0])),
    ):
        with pytest.raises(Refused, match="far beyond the robot"):
            call()
    assert "so 2mm/s is 0.002" in stack.festo("velocity", "x=2", check=False).stderr
    assert tool(stack) == pytest.approx(start, abs=2e-5)


def test_a_stop_ends_the_check_that_comes_before_a_run(stack):
    steps = "".join(f"- line: [0, {k * 1e-5}, 0.7]\n" for k in range(1500))
    with ThreadPoolExecutor() as pool:
        check = pool.submit(stack.robot.check_program, f"version: 1\nsteps:\n{steps}")
        wait_for(lambda: stack.robot.motion_status().busy)
        stack.robot.stop()
        with pytest.raises(Refused, match="stopped while being planned"):
            check.result()
