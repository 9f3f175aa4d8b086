from xml.etree import ElementTree

import pytest
import typer
from typer.testing import CliRunner

from festo_driver.cli.main import app
from festo_driver.errors import GantryError
from support import ROOT


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        ("profile x=20mm/s", "is not a length"),
        ("plan absent.yaml --plot plan.jpg", "must end in .png, .svg or .pdf"),
        ("calibrate geometry absent.csv --plot absent/fit.png", "no such folder"),
        ("demo calibration --plot fit", "must end in"),
        ("demo vision --plot absent/demo.png", "no such folder"),
        ("demo --config absent.yaml vision", "absent.yaml"),
        ("demo --config absent.yaml scan --out absent", "absent.yaml"),
        ("demo --config absent.yaml calibration", "takes no --config"),
        ("demo --config one.yaml vision --config other.yaml", "given twice"),
    ],
)
def test_a_bad_value_is_refused_before_any_work(command, reason):
    with pytest.raises(GantryError, match=reason):
        CliRunner().invoke(app, command, catch_exceptions=False)


def test_no_other_group_has_an_option_that_its_commands_could_ignore():
    groups = {"festo": typer.main.get_command(app)}
    groups |= {k: v for k, v in groups["festo"].commands.items() if hasattr(v, "commands")}
    found = {f"{name} {each.opts[0]}" for name, group in groups.items() for each in group.params}
    assert found == {"festo --version", "demo --config"}


def help_of(*words):
    return CliRunner().invoke(app, [*words, "--help"]).output


def test_the_help_has_each_command_once_under_the_heading_of_its_folder():
    commands = typer.main.get_command(app).commands
    sections = [part.splitlines() for part in help_of().split("\n\n")[3:]]
    listed = [[line.split()[0] for line in part[1:] if line[2] != " "] for part in sections]
    assert sorted(name for names in listed for name in names) == sorted(commands)
    assert listed[0][:4] == ["up", "ready", "status", "stop"]
    for names in listed:
        callbacks = filter(None, (commands[name].callback for name in names))
        assert len({callback.__module__.split(".")[2] for callback in callbacks}) == 1


@pytest.mark.parametrize("group", ["", "teach", "vision", "calibrate", "drive", "demo", "sim"])
def test_no_summary_is_cut_off(group):
    listing = help_of(*group.split()).partition("this message and exit.")[2]
    assert listing.rstrip().endswith(".") and "..." not in listing


def test_the_version_is_that_of_the_package():
    shown = CliRunner().invoke(app, ["--version"]).output
    assert shown == f"festo_gantry {ElementTree.parse(ROOT / 'package.xml').findtext('version')}\n"


@pytest.mark.parametrize("content", [b'<svg style="a: b"/>', b"G1 X10 Y20\n", b"\x89PNG\0\0"])
@pytest.mark.parametrize("command", ["plan", "run"])
def test_an_unknown_kind_of_file_is_told_from_a_program(command, content, tmp_path):
    (path := tmp_path / "drawing.svg").write_bytes(content)
    with pytest.raises(GantryError, match=r"not a kind of file that is read.*\.xlsx"):
        CliRunner().invoke(app, [command, str(path)], catch_exceptions=False)
