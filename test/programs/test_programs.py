"""Programs, checked and planned with no robot."""

import itertools
import json

import numpy as np
import pytest

from festo_driver.errors import ProgramError
from festo_driver.programs.command import command_of
from festo_driver.programs.schedule import Drive, schedule_of
from festo_driver.programs.source import Source
from festo_driver.programs.steps import Switch
from festo_kinematics import pose_from_xyz_rpy
from festo_kinematics.poses import xyz_rpy_of
from support import ROOT
from support.live import festo
from support.rig import Rig

START = [0.59, 0.59, 0.4, 0.0, 0.0, 0.0]  # the tool is at (0, 0, 0.62)


def planned(cell, steps, head="", files=None, start=START):
    text = f"version: 1\n{head}steps:\n{steps}"
    return schedule_of(Source(text, "p.yaml", files or {}), cell.refreshed(), start)


def places(cell, drive, count=200):
    joints = drive.plan.trajectory.sample(np.linspace(0, drive.seconds, count))[0]
    return (cell.gantry.forward(joints) @ drive.plan.tool)[:, :3, 3]


def speeds(cell, drive):
    return np.linalg.norm(np.diff(places(cell, drive), axis=0), axis=1) * 199 / drive.seconds


def test_the_pallet_example_grips_at_the_feeder_and_releases_in_each_slot(cell):
    stages = schedule_of(Source.of_file(ROOT / "examples/pick_and_place.yaml"), cell, START).stages
    switched = [
        (stage.on, *places(cell, before)[-1].round(6))
        for before, stage in itertools.pairwise(stages)
        if isinstance(stage, Switch)
    ]
    assert switched[::2] == [(True, -0.12, 0.0, 0.56)] * 4
    assert switched[1::2] == [(False, x, y, 0.55) for y in (-0.03, 0.03) for x in (0.0, 0.08)]
    for drive in (stage for stage in stages[:-1] if isinstance(stage, Drive)):
        sway = np.ptp(places(cell, drive), axis=0)
        assert (sway[2] if "traverse" in drive.label.text else sway[:2].max()) < 1e-5


def followed(cell, stages):
    """The true times and places of the tool, as the driver runs the stages in virtual time."""
    rig = Rig.ready(at=START)
    rig.sim.start_trace()
    for drive in (stage for stage in stages if isinstance(stage, Drive)):
        rig.succeed(command_of(drive.plan.trajectory, cell.config))
    times, joints = rig.trace()
    return times, cell.gantry.forward(joints)[:, :3, 3]


def test_the_robot_keeps_to_the_arc_of_the_contour_example(cell):
    stages = schedule_of(Source.of_file(ROOT / "examples/contour.yaml"), cell, START).stages
    path = followed(cell, stages)[1]
    radii = np.linalg.norm(path[path[:, 0] > 0.043] - [0.04, 0, 0.55], axis=1)
    assert len(radii) > 50
    assert abs(radii - 0.02).max() < 1e-4


def test_the_robot_keeps_to_a_speed_profile(cell):
    step = "- line: [60mm, 0, 0.62]\n  profile: [[0, 40mm/s], [60mm, 100mm/s]]"
    times, path = followed(cell, planned(cell, step).stages)
    passing = np.interp([0.015, 0.025, 0.04, 0.05], path[:, 0], times)
    assert 0.01 / np.diff(passing)[::2] == pytest.approx([0.06, 0.085], rel=0.05)


def test_tools_frames_and_taught_poses_place_the_tool(cell):
    cell.teach_placement("tool", "pen", pose_from_xyz_rpy([0, 0, 0.1], [0, 0, 0]))
    cell.teach_placement("frame", "table", pose_from_xyz_rpy([0.1, 0, 0.5], [0, 0, np.pi / 2]))
    cell.teach_pose("home", home := [0.5, 0.6, 0.3, 0.5, 0.0, -0.5])
    steps = "- line: [20mm, 0, 0]\n- line: corner\n  frame: base\n- line: home\n- move: home"
    head = "tool: pen\nframe: table\nposes: {corner: [0, 5cm, 0]}\n"
    drives = planned(cell, steps, head).stages
    ends = [places(cell, drive)[-1] for drive in drives[:3]]
    expected = [[0.1, 0.02, 0.5], [0.05, 0, 0.5], cell.refreshed().pose(home, "pen")[:3, 3]]
    assert np.array(ends) == pytest.approx(np.array(expected), abs=1e-6)
    assert drives[-1].plan.trajectory.positions[-1] == pytest.approx(home)


def test_blended_steps_are_one_motion_and_a_loop_is_planned_once(cell):
    steps = """\
- repeat: 500
  steps:
  - {line: [50mm, 0, 0.62], blend: 10mm}
  - line: [50mm, 50mm, 0.62]
  - joints: [0.59, 0.59, 0.4, 0, 0, 0]
"""
    stages = planned(cell, steps).stages
    assert (len(stages), len(set(stages[:-1]))) == (1000, 2)
    assert [label.line for label in stages[0].labels] == [5, 6]
    assert speeds(cell, stages[0])[40:-40].min() > 0.05


def test_a_line_to_where_the_tool_is_does_nothing(cell):
    assert planned(cell, "- line: [0, 0, 0.62]").length == pytest.approx(0, abs=1e-9)


def test_a_move_ends_on_the_branch_that_later_steps_need(cell):
    def tilted(rotz):
        return cell.gantry.forward([0.59, 0.59, 0.4, rotz, 0.5, 0.3])

    first, second = (
        dict(zip(("xyz", "rpy"), xyz_rpy_of(tilted(q)), strict=True)) for q in (1.2, 2.7)
    )
    move = f"- move: {first}\n"
    assert planned(cell, move).stages[0].plan.trajectory.positions[-1, 4] > 0
    stages = planned(cell, f"{move}- wait: 1\n- line: {second}").stages
    assert stages[0].plan.trajectory.positions[-1, 4] < 0


def test_speed_profiles_come_from_a_step_or_from_a_csv_column(cell):
    table = "x [mm];y [mm];z [mm];speed [mm/s]\n0;0;620;20\n50;0;620;20\n60;0;620;60\n150;0;620;60"
    step = "- line: [0.15, 0, 0.62]\n  profile: [[50mm, 20mm/s], [60mm, 60mm/s]]"
    for steps in (step, "- path: t.csv"):
        drive = planned(cell, steps, "tool_speed: 1mm/s\n", {"t.csv": table}).stages[-1]
        assert speeds(cell, drive)[[50, 170]] == pytest.approx([0.02, 0.06], rel=1e-3)


def test_a_csv_path_with_orientations_may_be_straight_lines(cell):
    table = "x,y,z,roll,pitch,yaw\n0,0,600,180,0,0\n" + "50,0,600,180,0,0\n" * 2
    table += "50,50,600,180,0,40"
    steps = "- {path: t.csv, straight: true, units: [mm, deg]}"
    drive = planned(cell, steps, files={"t.csv": table}).stages[-1]
    assert drive.plan.length == pytest.approx(0.1, abs=1e-5)
    end = pose_from_xyz_rpy([0.05, 0.05, 0.6], np.radians([180, 0, 40]))
    assert cell.pose(drive.plan.trajectory.positions[-1]) == pytest.approx(end, abs=1e-6)


@pytest.mark.parametrize(
    ("steps", "line", "message"),
    [
        ("- wait: 1\n- line: [0, 0, 1.5]", 4, "joint_z would pass its limit"),
        ("- {line: [0, 0.1, 0.6], blend: 1mm}\n- line: [0.4, 0, 0.6]", 4, "would enter 'vice'"),
        (
            "- repeat: 9\n  steps:\n  - {line: [0, 0.1, 0], relative: true}",
            5,
            "would pass its limit",
        ),
        ("- line: [0, 0, 600]", 3, "bare number is in metres"),
        ("- move: {xyz: [0, 0, 0.6], rpy: [180, 0, 0]}", 3, "bare number is in radians"),
        ("- line: [0,5, 0, 0,6]", 3, "this has 5 values"),
        ("- line: [0, 0, yes]", 3, "not a length"),
        ("- joints: [0, 0, 0]", 3, "too few values"),
        ("- line: [0, 0, 0.6]\n  blnd: 1mm", 4, "did you mean blend"),
        ("- line: [0, 0, 0.6]\n  wait: 1", 3, "steps of their own"),
        ("- wait: 1\n  blend: 1mm", 3, "wait takes no blend"),
        ("- wait:", 3, "wait needs a value"),
        ("- wait: -1", 3, "greater than or equal to 0"),
        ("- arc: [0, 0, 0.6]", 3, "arc needs via"),
        ("- move: nowhere", 3, "no pose is named 'nowhere'"),
        ("- {line: [0, 0, 0.6], tool: pen}", 3, "no tool is named 'pen'"),
        ("- set: {griper: on}", 3, "did you mean 'gripper'"),
        ("- {line: [0, 0, 0.6], tool_speed: 1}", 3, "velocity limit of joint_z allows"),
        ("- {line: [0, 0, 0.6], blend: 1mm, speed: 50%}\n- line: [0, 0.1, 0.6]", 3, "cannot blend"),
        ("- for_each: tray\n  steps: [wait: 1]", 3, "no pallet is named"),
        ("- repeat: 9999\n  steps:\n  - {repeat: 9999, steps: [wait: 1]}", 3, "20000 steps"),
        ("- path: /etc/hostname", 3, "did not come with the program"),
        ("- {path: far.csv, straight: true}", 3, "far.csv, line 4: joint_"),
        ("- wait: 1\n- !!python/object/apply:os.getcwd []", 4, "could not determine a constructor"),
        ("- wait: 1\n\t- wait: 2", 4, "not tabs"),
        ("- home", 3, "expected keys and values"),
    ],
)
def test_a_mistake_is_refused_with_its_line(cell, steps, line, message):
    files = {"far.csv": "x [m],y [m],z [m]\n0,0,0.6\n0,0.1,0.6\n0,0.9,0.6"}
    with pytest.raises(ProgramError, match=rf"^p\.yaml, line {line}: .*{message}") as error:
        planned(cell, steps, files=files)
    assert error.value.line == line
    assert "\n" not in str(error.value)


def test_festo_plan_times_and_draws_a_program_with_no_robot(tmp_path):
    done = festo("plan", ROOT / "examples/contour.yaml", "--start", *START, "--json", cwd=tmp_path)
    report = json.loads(done.stdout)
    (slot,) = (step for step in report["steps"] if step["line"] == 10)
    assert slot["duration"] == pytest.approx((0.16 + np.pi * 0.04) / 0.08, abs=0.15)
    assert "tool speed" in {each["limit"] for each in slot["limiting"]}
    assert report["duration"] == pytest.approx(sum(step["duration"] for step in report["steps"]))
    assert (tmp_path / "contour-plan.png").read_bytes().startswith(b"\x89PNG")
