"""robot.yaml as people save it, and as they get it wrong."""

import codecs

import pytest

from festo_driver.cell.model import urdf_of
from festo_driver.config import default_config_path, load_config
from festo_driver.errors import GantryError
from festo_driver.formats.quantities import parse

TEXT = default_config_path().read_text()
SHIPPED = load_config()


def loaded(tmp_path, content):
    path = tmp_path / "robot.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_config(path)


SAVED_AS = {
    "BOM": TEXT.encode("utf-8-sig"),
    "CRLF": TEXT.replace("\n", "\r\n"),
    "UTF-16": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 big-endian": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "UTF-16 without a mark": TEXT.encode("utf-16-le"),
    "Windows-1252": ("# réglé à 90°\n" + TEXT).encode("cp1252"),
    "exponents": TEXT.replace("1.0e-6", "1e-6").replace("0.008", "8E-3"),
    "hex ids": TEXT.replace("node_id: 3", "node_id: 0x03").replace("method: 17", "method: 0X11"),
    "leading zeros": TEXT.replace("method: 17", "method: 017"),
    "trailing tabs": TEXT.replace("\n", "\t\n"),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_as_people_save_it_gives_the_same_robot(tmp_path, form):
    config = loaded(tmp_path, SAVED_AS[form])
    assert config.model_dump() == SHIPPED.model_dump()
    assert urdf_of(config) == urdf_of(SHIPPED)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[0.0, 1.18]", "[0, 1180]", "joints.joint_x: range: 1180 looks like millimetres"),
        ("velocity: 0.3,", "velocity: 300,", "joint_z: planning.velocity: 300 looks like millim"),
        ("velocity: 1.5,", "velocity: 86,", "joint_rotz: planning.velocity: 86 looks like degrees"),
        ("goal: 0.0001", "goal: 0.1", "tolerance.goal: 0.1 looks like millimetres"),
        ("goal: 0.00087", "goal: 0.05", "tolerance.goal: 0.05 looks like degrees"),
        ("flange_offset: 0.08", "flange_offset: 80", "geometry.flange_offset: .* 1, not 80"),
        ("rpy: [0.0, 0.0, 0.0]", "rpy: [0, 0, 90]", "geometry.tool: rpy .* looks like degrees"),
        ("law: velocity", "law: csp", "cycle.tracking_law: .*'velocity' or 'interpolated'"),
        ("period: 0.008", "perod: 0.008", "cycle: unknown key perod; did you mean period"),
        ("period: 0.008", "period: 0.002", "cycle.period must be at least"),
        ("period: 0.008", "period: 0,008", "cycle.period: .*valid number.*'0,008'"),
        ("period: 0.008", "period: .nan", "cycle.period"),
        ("period: 0.008", "period: 0.02", "gains.kp must be at most 25"),
        ("guard_time: 0.13", "guard_time: 0.02", "guard_time must be at least three periods"),
        ("gear: 5", "gear: yes", "gear cannot be true or false"),
        ("node_id: 2", "node_id: 1", "joint_x and joint_y both have node_id 1"),
        ("park: 0.01", "park: -0.01", "homing.park must lie inside"),
        ("hard: {velocity: 0.6", "hard: {velocity: 0.4", "hard.velocity must be at least"),
        ("[0.0, 0.8]", "[0.8, 0.0]", "joint_z: range must rise"),
        ("  flange_offset: 0.08\n", "", "geometry.flange_offset is missing"),
        ("version: 1", "version: 2", "version 2 is newer"),
        ("commissioned: false", "commissioned: false\ncommissioned: true", "line 9: .* twice"),
        ("  channel", "\tchannel", "line 12: .*indent with spaces"),
        ("can0", "!!python/name:os.system", "line 12"),
    ],
)
def test_a_mistake_is_named_with_file_key_and_what_is_allowed(tmp_path, old, new, message):
    assert old in TEXT
    with pytest.raises(GantryError, match=rf"robot\.yaml.*{message}") as error:
        loaded(tmp_path, TEXT.replace(old, new, 1))
    assert "\n" not in str(error.value)


BOMB = "a: &a [x, x, x, x, x, x, x, x]\n" + "".join(
    f"{new}: &{new} [{', '.join(['*' + old] * 8)}]\n"
    for old, new in zip("abcdefghi", "bcdefghij", strict=True)
)


@pytest.mark.parametrize(
    "content",
    ["", "[1, 2]", b"\x89PNG\0\0\xff", "[" * 5000, "#" * 2**20, BOMB, "a: &a [*a]"],
    ids=range(7),
)
def test_a_file_that_is_no_configuration_is_refused(tmp_path, content):
    with pytest.raises(GantryError, match=r"robot\.yaml"):
        loaded(tmp_path, content)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(GantryError, match=r"nowhere\.yaml: cannot be read"):
        load_config(tmp_path / "nowhere.yaml")


def test_only_real_drives_that_are_not_commissioned_are_capped():
    assert SHIPPED.speed_cap == 0.1
    assert SHIPPED.on_simulator("any").speed_cap == 1.0
    assert SHIPPED.model_copy(update={"commissioned": True}).speed_cap == 1.0


@pytest.mark.parametrize(
    ("text", "linear", "value"),
    [
        ("0.25", True, 0.25),
        ("250mm", True, 0.25),
        ("-1e1 CM", True, -0.1),
        ("90°", False, 1.570796),
    ],
)
def test_quantities_are_read_with_their_unit(text, linear, value):
    assert parse(text, linear) == pytest.approx(value)
