"""`festo commission`, answered by an operator who reads the simulator's truth."""

import math

import pytest

from festo_driver.cell.storage import data_file
from festo_driver.commissioning import guide, progress
from festo_driver.config import JOINT_NAMES, default_config_path
from festo_driver.control import commands as cmd
from festo_driver.errors import GantryError
from festo_sim import Simulator, load_settings
from support import labs
from support.labs import VirtualSite, commission

Z, ROTY = 2, 4
SEED = 1
ALL_TUNED = {f"joints.{name}.gains.tuned": True for name in JOINT_NAMES}


@pytest.fixture(autouse=True)
def brief_timing(monkeypatch):
    monkeypatch.setattr(guide, "TIMING_SECONDS", 0.02)


def site_with(folder, config=None, **joints):
    overrides = {"joints": {f"joint_{name}": keys for name, keys in joints.items()}}
    site = VirtualSite(folder, Simulator(load_settings(overrides=overrides)))
    if config:
        site.file.save(config)
    return site


def passed(watcher):
    return [line.removesuffix(": ok") for line in watcher.said if line.endswith(": ok")]


def leave_open(site, name, check):
    """Notes every other check as passed."""
    passed_so_far = progress.Progress(
        data_file(site.config, progress.FILE_NAME, create_folder=True), site.config.cycle
    )
    passed_so_far.serial_numbers = {node: 1000 + node for node in range(1, 7)}
    checks = {each.name for each in (*guide._FIRST, *guide._LATER)}
    for joint in site.config.axes:
        passed_so_far.record(joint, checks - {check} if joint.name == name else checks)


def commission_with_a_slip(site, words, slip, again=()):
    watcher = commission(site, again, slip=(words, slip))
    assert sum(words in question for question in watcher.asked) == 2


def test_a_lab_that_differs_in_every_way_ends_with_an_accurate_robot(tmp_path):
    messages, _ = labs.run(SEED, tmp_path)
    assert messages
    text = (tmp_path / "robot.yaml").read_text()
    shipped = default_config_path().read_text().splitlines()
    assert all(line[line.index("#") :] in text for line in shipped if "#" in line)
    assert "commissioned: true" in text


@pytest.mark.parametrize("law", ["velocity", "interpolated"])
def test_a_sound_axis_passes_its_first_checks_and_nothing_is_offered_yet(law, tmp_path):
    site = site_with(tmp_path, {"cycle.tracking_law": law})
    before = site.file.path.read_text()
    watcher = commission(site, [Z])
    assert passed(watcher) == ["direction", "scale", "loss of the PC", "homing"]
    assert site.file.path.read_text() == before


def test_it_resumes_but_checks_an_axis_again_whose_settings_were_edited(tmp_path):
    site = site_with(tmp_path)
    with pytest.raises(GantryError, match="stopped before joint_z"):
        commission(site, moves_allowed=2)
    for edit, first_move in (({}, "creep back"), ({"joints.joint_z.homing.park": 0.02}, "5 mm")):
        site.file.save(edit)
        watcher = labs.Watcher(site.sim.settings, site.sim.positions, moves_allowed=0)
        with pytest.raises(GantryError, match="stopped before joint_z"):
            guide.commission(site, watcher)
        assert first_move in watcher.asked[-1]


def test_a_change_that_is_declined_is_not_saved_and_ends_the_guide(tmp_path):
    site = site_with(tmp_path, z={"motor_reversed": True})
    with pytest.raises(GantryError, match="moves the other way; nothing was saved"):
        commission(site, saves=False)
    assert not site.file.path.exists()


def test_a_change_takes_commissioned_back(tmp_path):
    site = site_with(tmp_path, {"commissioned": True}, z={"feed": 0.1})
    with pytest.raises(GantryError, match="stopped before"):
        commission(site, moves_allowed=0)
    assert not site.config.commissioned


def test_so_does_a_check_that_fails(tmp_path):
    site = site_with(tmp_path, {"commissioned": True}, z={"guarding_reaction": "warn"})
    with pytest.raises(GantryError, match="error 12-4"):
        commission(site, [Z])
    assert not site.config.commissioned


def test_it_goes_on_after_the_drives_were_switched_off(tmp_path):
    commission(site_with(tmp_path), [Z])
    assert "homing" in passed(commission(site_with(tmp_path), [ROTY]))


@pytest.mark.parametrize("slip", ["2", "0.79", "200", "8"])
def test_a_mistyped_distance_does_not_become_the_scale(slip, tmp_path):
    site = site_with(tmp_path)
    commission_with_a_slip(site, "How far did it move", slip, [Z])
    assert not site.file.path.exists()


@pytest.mark.parametrize(("side", "slip"), [("negative", "380"), ("positive", "1918")])
def test_a_mistyped_distance_does_not_become_the_room(side, slip, tmp_path):
    site = site_with(tmp_path, ALL_TUNED)
    leave_open(site, "joint_x", "room")
    commission_with_a_slip(site, f"from its {side} hard stop", slip)
    assert site.config.joints.joint_x.overtravel == pytest.approx((0.028, 0.028), abs=1e-3)


def test_a_mistyped_angle_does_not_become_the_place_of_a_switch(tmp_path):
    site = site_with(tmp_path, roty={"home_cam_start": math.radians(8)})
    site.sim.start_trace()
    commission_with_a_slip(site, "At what angle", "80", [Z, ROTY])
    assert max(abs(row[1 + ROTY]) for row in site.sim.take_trace()) < math.radians(25)
    switch = site.config.joints.joint_roty.homing.switch_position
    assert math.degrees(switch) == pytest.approx(8, abs=0.2)


def test_room_that_is_far_more_than_usual_is_taken_once_it_is_confirmed(tmp_path):
    site = site_with(tmp_path, ALL_TUNED, x={"hard_stop_margin": 0.2})
    leave_open(site, "joint_x", "room")
    assert sum("Is that right" in question for question in commission(site).asked) == 2
    assert site.config.joints.joint_x.overtravel == pytest.approx((0.2, 0.2), abs=1e-3)


def test_a_feed_that_the_drive_has_wrong_too_is_mended_on_the_long_move(tmp_path):
    stale = dict.fromkeys(
        ("position_counts", "velocity_counts", "acceleration_counts"), 125e6 / 132
    )
    site = site_with(tmp_path, ALL_TUNED, x={"feed": 0.132, **stale})
    leave_open(site, "joint_x", "scale on a long move")
    watcher = commission(site)
    assert "it moves 1.056 times as far as it should" in " ".join(watcher.said)
    assert site.config.joints.joint_x.drive.feed == 0.132
    with site.rig() as rig:
        rig.make_ready()
        rig.succeed(cmd.ProfileMove({0: 1.0}))
        assert rig.position[0] == pytest.approx(1.0, abs=5e-4)


def test_a_wrist_switch_far_from_where_it_parks_is_no_wrong_way(tmp_path):
    config = {"joints.joint_roty.homing.switch_position": 0.35}
    site = site_with(tmp_path, config, roty={"home_cam_start": 0.35, "start_position": 0.1})
    commission(site, [Z, ROTY])
    assert site.config.joints.joint_roty.homing.method == 23


def test_gains_from_another_drive_are_not_used(tmp_path):
    tuned = {"joints.joint_z.gains.tuned": True, "joints.joint_z.drive.serial_number": 7}
    site = site_with(tmp_path, tuned)
    with pytest.raises(GantryError, match="stopped before"):
        commission(site, moves_allowed=0)
    assert not site.config.joints.joint_z.gains.tuned


def test_a_linear_drive_with_odd_units_is_not_left_over_for_the_wrist(tmp_path):
    z, rotx = {"node_id": 6, "feed": 0.11}, {"node_id": 3, "position_factor": [1, 1]}
    site = site_with(tmp_path, z=z, rotx=rotx)
    with pytest.raises(GantryError, match="stopped before"):
        commission(site, moves_allowed=0)
    assert site.config.joints.joint_rotx.drive.node_id == 3


@pytest.mark.parametrize(("gear", "counts", "guess"), [(2, 100, 2), (5, 100, 5), (20, 1000, 2)])
def test_no_gear_is_guessed_that_could_turn_a_wrist_ten_times_too_far(
    gear, counts, guess, tmp_path
):
    site = site_with(tmp_path, rotx={"gear": gear, "position_counts": counts})
    with pytest.raises(GantryError, match=f"joint_rotx: .*too coarse.* gear is not {guess},"):
        commission(site, moves_allowed=0)


def test_such_a_gear_is_taken_once_it_is_entered(tmp_path):
    site = site_with(tmp_path, {"joints.joint_rotx.drive.gear": 20}, rotx={"gear": 20})
    with pytest.raises(GantryError, match="stopped before"):
        commission(site, moves_allowed=0)
    assert site.config.joints.joint_rotx.drive.gear == 20


def test_a_wrist_drive_that_is_taken_for_z_turns_by_a_few_degrees_only(tmp_path):
    factory = {"position_factor": [1, 1]}
    site = site_with(tmp_path, z={"node_id": 5, **factory}, roty={"node_id": 3, **factory})
    start = site.sim.positions()[ROTY]
    commission(site, [Z])
    assert site.config.joints.joint_z.drive.node_id == 5
    assert abs(site.sim.positions()[ROTY] - start) < math.radians(6)


def test_a_search_that_sets_off_the_wrong_way_is_stopped_and_turned_round(tmp_path):
    turned = {"polarity": 0xC0, "polarity_turns_homing": True}
    site = site_with(tmp_path, z=turned, roty={"home_cam_start": -7})
    site.sim.start_trace()
    commission(site, [Z, ROTY])
    joints = site.config.joints
    assert (joints.joint_z.homing.method, joints.joint_roty.homing.method) == (18, 27)
    assert max(row[1 + Z] for row in site.sim.take_trace()) < 0.07
    assert abs(site.sim.positions()[ROTY]) < 1e-3


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        *(({flaw: value}, f"joint_z: .*{words}") for flaw, (value, _, words) in labs.FLAWS.items()),
        ({"position_counts": 20_000}, "joint_z: a count of .* is too coarse"),
        ({"present": False}, r"5 CiA 402 drives answer \(nodes: 1, 2, 4, 5, 6\)"),
    ],
)
def test_what_it_cannot_mend_is_named(keys, message, tmp_path):
    with pytest.raises(GantryError, match=message):
        commission(site_with(tmp_path, z=keys))


def test_an_adapter_that_is_too_slow_is_named_before_anything_moves(tmp_path):
    sim = Simulator(load_settings(overrides={"adapter": {"delay": 0.04}}))
    with pytest.raises(GantryError, match="this PC: answer delay"):
        commission(VirtualSite(tmp_path, sim), moves_allowed=0)
