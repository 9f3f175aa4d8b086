"""Changing a user's robot.yaml."""

import difflib

import pytest

from festo_driver.commissioning.config_file import ConfigFile
from festo_driver.config import default_config_path, load_config
from festo_driver.errors import GantryError

SHIPPED = default_config_path().read_text()
FEED = "joints.joint_x.drive.feed"


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_only_the_changed_lines_differ_and_the_old_file_lies_beside_it(encoding, newline, tmp_path):
    path = tmp_path / "robot.yaml"
    path.write_text(SHIPPED, encoding, newline=newline)
    before, file = path.read_bytes(), ConfigFile(path)
    file.save({FEED: 0.132, "joints.joint_roty.range": [-1.0, 1.5]})
    file.save({"joints.joint_x.gains.kj": 1e-06})

    differences = difflib.ndiff(SHIPPED.splitlines(), path.read_text().splitlines())
    added = [line for line in differences if line.startswith("+")]
    assert len(added) == 3
    assert added[2].endswith("# 90 degrees each way")
    assert load_config(path).joints.joint_x.gains.kj == 1e-6
    assert [each.read_bytes() for each in tmp_path.glob("*.bak")] == [before]


def test_a_value_that_the_driver_would_refuse_is_not_saved(tmp_path):
    file = ConfigFile(tmp_path / "robot.yaml")
    with pytest.raises(GantryError, match="looks like millimetres"):
        file.save({FEED: 132})
    assert list(tmp_path.iterdir()) == []


def test_a_section_that_two_joints_share_is_not_changed_for_both(tmp_path):
    first, own, rest = SHIPPED.split("    gains: ", 2)
    shared = f"{first}    gains: &linear {own}    gains: *linear\n{rest.partition(chr(10))[2]}"
    (path := tmp_path / "robot.yaml").write_text(shared)
    with pytest.raises(GantryError, match=r"alias; set joints.joint_x.gains.kp to 30 by hand"):
        ConfigFile(path).save({"joints.joint_x.gains.kp": 30})
    assert path.read_text() == shared
