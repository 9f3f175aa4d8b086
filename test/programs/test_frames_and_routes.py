"""Programs with routes and TF frames, planned with no robot."""

import math

import numpy as np
import pytest

from festo_driver.cell.frames.robot import RobotFrames
from festo_driver.cell.frames.tree import Sample
from festo_driver.cell.model import keep_out_of
from festo_driver.errors import ProgramError
from festo_driver.programs.cell import Cell
from festo_driver.programs.command import command_of
from festo_driver.programs.schedule import Drive, schedule_of
from festo_driver.programs.source import Source
from festo_kinematics import pose_from_xyz_rpy, quaternion_of
from support.rig import Rig

START = [0.59, 0.59, 0.4, 0.0, 0.0, 0.0]  # the tool is at (0, 0, 0.62)
LENS = pose_from_xyz_rpy((0.01, 0.02, 0.03), (0.2, 0.1, math.pi / 2))  # in tool0
TABLE = pose_from_xyz_rpy((-0.1, 0.1, 0.5), (0, 0, 0.5))


def drives(cell, steps, head="", files=None):
    source = Source(f"version: 1\n{head}steps:\n{steps}", "p.yaml", files or {})
    return [stage for stage in schedule_of(source, cell, START).stages if isinstance(stage, Drive)]


def ends(cell, *program):
    return [cell.pose(drive.plan.trajectory.positions[-1]) for drive in drives(cell, *program)]


@pytest.fixture
def lab(cell):
    """With two frames from other nodes."""
    frames = RobotFrames(cell.config, lambda: 0.0)
    for name, parent, pose in (("lens", "tool0", LENS), ("table", "base_link", TABLE)):
        frames.heard(name, Sample(math.inf, parent, pose[:3, 3], quaternion_of(pose)))
    return Cell(cell.config, frames)


@pytest.mark.parametrize(
    ("steps", "head", "clearance"),
    [
        ("- {move: [0.58, 0, 0.62], route: true}", "", 0.02),
        ("- {joints: [1.17, 0.59, 0.4, 0, 0.3, 0], clearance: 25mm}", "route: true\n", 0.025),
        ("- pick: [0.58, 0, 0.6]\n- place: [0, 0, 0.6]", "route: true\n", 0.02),
        ("- path: far.csv", "route: true\n", 0.02),
    ],
)
def test_the_true_robot_keeps_a_routes_clearance(cell, steps, head, clearance):
    rig = Rig.ready(cell.config.model_dump(include={"workspace"}), at=START)
    rig.sim.start_trace()
    for drive in drives(cell, steps, head, {"far.csv": "x_mm,y_mm,z_mm\n580,0,620\n580,9,620\n"}):
        rig.succeed(command_of(drive.plan.trajectory, cell.config))
    joints, keep_out = rig.trace()[1][::10], keep_out_of(cell.config, cell.gantry)
    assert joints[:, 0].max() > 1.169  # beyond the box
    assert min(keep_out.clearance(q)[0] for q in joints) > clearance - 1e-4


def test_the_steps_around_a_route_keep_their_lines(cell):
    steps = "- {move: [0.58, 0, 0.62], route: true, blend: 2mm}\n- line: [0.58, %s, 0.62]"
    (drive,) = drives(cell, steps % 0.05)
    times = np.linspace(0, drive.seconds, 200)
    lines = [drive.labels[drive.plan.segment_at(time)].line for time in times]
    assert lines == sorted(lines)
    assert 150 < lines.count(3) < 200
    with pytest.raises(ProgramError, match="line 4: line: joint_y"):
        drives(cell, steps % 0.7)


@pytest.mark.parametrize(
    ("steps", "reason"),
    [
        ("- move: [0.58, 0, 0.62]", "would enter 'vice'.*`route: true`"),
        ("- move: [0.4, 0, 0.62]", r"would enter 'vice'.* mm$"),  # no route leads there
        ("- {move: [0.4, 0, 0.62], route: true}", "line 3: move: .* inside 'vice'"),
        ("- {move: [0, 0, 0.6], clearance: 5mm}", "ask for one with `route`"),
        ("- {line: [0, 0, 0.6], route: true}", "line takes no route"),
        ("- {move: [0, 0, 0.6], frame: table}", "no frame is named 'table'.*running driver"),
        ("- {move: [0, 0, 0.6], tool: bridge}", "'bridge' does not travel with the tool"),
    ],
)
def test_a_refusal_says_what_to_do(cell, steps, reason):
    with pytest.raises(ProgramError, match=reason):
        drives(cell, steps)


def test_targets_poses_and_tables_may_be_in_a_tf_frame(lab):
    head, table = "frame: table\nposes: {a: [0, 0.1, 0]}\n", "x_m,y_m,z_m\n0,0,0\n0,0,0.1\n"
    found = ends(lab, "- move: [0.1, 0, 0]\n- line: a\n- path: t.csv", head, {"t.csv": table})
    local = [np.linalg.solve(TABLE, pose[:, 3])[:3] for pose in found]
    assert np.array(local) == pytest.approx(0.1 * np.eye(4)[[0, 1, 3, 2], :3], abs=1e-6)


def test_what_a_camera_saw_stays_put_while_the_program_moves_it(lab):
    lens = lab.pose(START) @ LENS
    found = ends(lab, "- move: [0, 0, 0.1]\n- line: [0.05, 0, 0.1]", "frame: lens\n")
    assert found[-1][:, 3] == pytest.approx(lens @ (0.05, 0, 0.1, 1))


@pytest.mark.parametrize("kind", ["move: %s", "line: %s", "spline: [%s]"])
def test_a_step_along_a_camera_follows_its_axes_as_they_are_by_then(lab, kind):
    step = kind % "{xyz: [0.01, 0.02, 0.03], rpy: [0, 0, 0.1]}"
    steps = f"- joints: [0.5, 0.5, 0.4, 0.3, 0.6, 0]\n- {{{step}, relative: true, frame: lens}}"
    before, after = ends(lab, steps, "tool: lens\n")
    moved = np.linalg.solve(before @ LENS, after @ LENS)
    assert moved == pytest.approx(pose_from_xyz_rpy((0.01, 0.02, 0.03), (0, 0, 0.1)), abs=1e-5)
    before, after = ends(lab, steps)
    axes = (before @ LENS)[:3, :3]
    assert after[:3, 3] - before[:3, 3] == pytest.approx(axes @ (0.01, 0.02, 0.03), abs=1e-6)
    assert (after @ LENS)[:3, :3] == pytest.approx(axes @ moved[:3, :3], abs=1e-5)
