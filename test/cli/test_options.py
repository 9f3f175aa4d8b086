import pytest
import typer
from typer.testing import CliRunner

from festo_driver.cli.main import app
from festo_driver.errors import GantryError


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        ("profile x=20mm/s", "is not a length"),
        ("plan absent.yaml --plot plan.jpg", "must end in .png, .svg or .pdf"),
        ("calibrate geometry absent.csv --plot absent/fit.png", "no such folder"),
        ("demo calibration --plot fit", "must end in"),
        ("demo vision --plot absent/demo.png", "no such folder"),
    ],
)
def test_a_bad_value_is_refused_before_any_work(command, reason):
    with pytest.raises(GantryError, match=reason):
        CliRunner().invoke(app, command, catch_exceptions=False)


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
