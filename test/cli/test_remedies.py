"""Every remedy that a message names exists, and those for paths work."""

import ast
import inspect
import re
import shlex

import numpy as np
import openpyxl
import pytest
import typer
from typer.testing import CliRunner

from festo_driver.cli.main import app
from festo_driver.errors import GantryError
from festo_driver.programs import path_columns
from festo_driver.programs.syntax import KINDS
from support import ROOT

FESTO = typer.main.get_command(app)
XYZ = "x [mm],y [mm],z [mm]"
# These hand options to other programs.
LAUNCHERS = re.compile(r"(?:cell/stack|ros_launch|festo_sim/\w+)\.py$")


def options_of(command):
    own = {name for each in command.params for name in (*each.opts, *each.secondary_opts)}
    return own.union({"--help"}, *map(options_of, getattr(command, "commands", {}).values()))


def sentences():
    """All strings of several words in the product, with {} for what is filled in."""
    for package in ("festo_driver", "festo_kinematics", "festo_sim"):
        for file in (ROOT / package).rglob("*.py"):
            for node in ast.walk(ast.parse(file.read_text())):
                if isinstance(node, ast.Constant) and " " in str(node.value):
                    yield str(file), str(node.value)


SENTENCES = list(sentences())


def test_each_command_and_option_that_a_message_names_exists():
    known, checked = options_of(FESTO), 0
    for file, text in SENTENCES:
        for span in re.findall(r"`festo ([^`]+)`", text):
            command, words = FESTO, span.split()
            while words and hasattr(command, "commands") and not words[0].startswith("-"):
                assert words[0] in command.commands, (file, span)
                command = command.commands[words.pop(0)]
            assert {word for word in words if word[:2] == "--"} <= options_of(command), (file, span)
            checked += 1
        if not LAUNCHERS.search(file):
            own_words = re.sub(r"(`(?:festo|--)[^`]*`)|`[^`]*`", r"\1", text)
            assert set(re.findall(r"(?<![\w-])--[a-z][\w-]*\b(?!-)", own_words)) <= known, (
                file,
                text,
            )
    assert checked > 20


def test_each_setting_that_a_message_names_exists_wherever_a_table_is_run():
    from festo_driver.client import Robot

    named = {
        name
        for file, text in SENTENCES
        if re.search(r"/(programs|formats|planning)/", file)
        for name in re.findall(r"(?:leave out|with|give|as in| or) `(\w+)(?:`|: )", text)
    }
    named |= set(re.findall(r"_setting\(.(\w+).,", inspect.getsource(path_columns)))
    assert {"may_slow", "ignore", "frame", "tolerance", "sheet", "straight"} <= named
    assert named <= KINDS["path"]
    for name in named:
        assert name in inspect.signature(Robot.follow_csv).parameters
        for command in ("run", "plan"):
            assert "--" + name.replace("_", "-") in options_of(FESTO.commands[command])
    assert "--may-slow" in options_of(FESTO.commands["move"])
    for method in (Robot.move_line, Robot.move_arc, Robot.follow_path, Robot.plan):
        assert "may_slow" in inspect.signature(method).parameters


def plan(file, *words):
    arguments = ["plan", str(file), "--sim", "--no-plot", *words]
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def table(header, cells):
    return f"{XYZ},{header}\n0,0,600,{cells}\n50,0,600,{cells}\n"


NOISY = np.linspace([0, 0, 600], [60, 0, 600], 61) + np.random.default_rng(0).normal(
    0, 0.1, (61, 3)
)


@pytest.mark.parametrize(
    ("text", "count"),
    [
        (table('time [s],"it\'s $(a) `tilt`, °"', "1,2"), 1),
        (table(",id", "5 ms,1"), 1),
        (table("frame_id", "flange"), 2),
        (table("rx°,ry°,rz°", "180,0,0"), 3),
        (table("A°,B°,C°", "180,180,180"), 4),
        (table("q1,q2,q3,q4", "0,1,0,0"), 2),
        ("\n".join([XYZ, *(",".join(map(str, row)) for row in NOISY)]), 2),
        (None, 1),
    ],
    ids=["columns", "no header", "frame", "rx", "abc", "quaternion", "noise", "sheets"],
)
def test_the_options_that_a_refusal_names_get_the_path_planned(tmp_path, text, count):
    file = tmp_path / ("t.csv" if text else "t.xlsx")
    if text:
        file.write_text(text)
    else:
        book = openpyxl.Workbook()
        for sheet in (book.create_sheet("Bob's path"), book.create_sheet("2")):
            for row in (XYZ.split(","), [0, 0, 600], [9, 0, 600]):
                sheet.append(row)
        book.save(file)
    with pytest.raises(GantryError) as refusal:
        plan(file, "--tool-speed=50mm/s")
    remedies = re.findall(r"`(--.*?)`(?=$|;| \()", str(refusal.value))
    assert len(remedies) == count
    planned = 0
    for remedy in remedies:
        try:
            planned += "cycle time" in plan(file, "--tool-speed=50mm/s", *shlex.split(remedy))
        except GantryError as error:  # under another convention the tool may point up
            assert remedy.startswith("--orientation") and "joint_rot" in str(error)
    assert planned
