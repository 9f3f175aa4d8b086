"""Drives that do what their documents allow, and the first simulator did not."""

import pytest

from festo_driver.commissioning import backup
from festo_driver.commissioning.drives import Drives
from festo_driver.control import commands as cmd
from festo_driver.control.power import State
from festo_driver.cycle.messages import RelayNmt, RelaySdo
from festo_driver.drive import cia402, objects, sdo
from festo_driver.drive.procedure import Nmt, Write
from festo_driver.errors import GantryError
from festo_sim import Simulator, VirtualBus, load_settings
from support.rig import ALL_AXES, MIDDLE, SHIPPED, Rig, already_homed, merged, per_axis

X, ROTY = 0, 4
OLD_CONTROLLER = {
    "drives": {
        "pdo_mapping": "labview",
        "heartbeat_time": 0.1,
        "objects": {"607C": 20_000, "100C": 500, "100D": 1},
    },
    "joints": {"joint_z": {"homing_method": 35}},
}


def joint(name, **changes):
    return {"joints": {f"joint_{name}": changes}}


def homed(rig):
    return [axis.homed for axis in rig.supervisor.axes]


def is_accurate(rig):
    return (abs(rig.position - rig.commanded) < per_axis(0.1, 0.05)).all()


def leave(rig):
    rig.engine.shut_down()
    rig.run_until(lambda: rig.engine.finished)
    rig.engine.network.close()
    rig.sim.advance_to(rig.sim.time + 0.01)


def crash(rig):
    rig.engine.network.close()
    rig.sim.advance_to(rig.sim.time + 1.0)


def tools(sim):
    return Drives(SHIPPED, VirtualBus(sim), clock=lambda: sim.time)


def settings_in(sim):
    return backup.take(tools(sim), SHIPPED.axes).drives


# Whose reference it is


def test_an_absolute_encoders_own_zero_is_not_trusted():
    rig = Rig.started(sim=joint("roty", absolute_encoder_zero=0.6))
    assert not any(homed(rig))
    rig.make_ready()
    assert is_accurate(rig)
    leave(rig)
    rig.sim.inject("reboot", "joint_roty")
    rig.sim.advance_to(rig.sim.time + 1.0)
    assert homed(Rig.started(simulator=rig.sim)) == [axis != ROTY for axis in ALL_AXES]


@pytest.mark.parametrize("end", [leave, crash])
@pytest.mark.parametrize("law", ["velocity", "interpolated"])
def test_our_reference_outlives_the_driver(end, law):
    config = {"cycle": {"tracking_law": law}}
    first = Rig.started(config, OLD_CONTROLLER)
    first.make_ready()
    first.succeed(cmd.ProfileMove(dict.fromkeys(ALL_AXES, 0.03)))
    end(first)
    second = Rig.started(config, simulator=first.sim)
    assert all(homed(second))
    second.make_ready()
    assert is_accurate(second)
    crash(second)
    assert all(homed(Rig.started(config, simulator=first.sim)))


@pytest.mark.parametrize("end", [leave, crash])
@pytest.mark.parametrize(("axis", "reading"), [(X, None), (ROTY, None), (ROTY, 0)])
def test_a_reference_that_another_master_made_since_is_not_trusted(end, axis, reading):
    config = joint("roty", homing={"absolute_reading": reading})
    rig = Rig.ready(config)
    end(rig)
    other, word = tools(rig.sim), objects.CONTROLWORD
    jog = [(objects.MODE, 3), *((word, each) for each in (0x80, 6, 7, 0x0F))]
    jog += [(objects.TARGET_VELOCITY, 20_000), (objects.TARGET_VELOCITY, 0)]
    home = [(objects.HOMING_METHOD, 35), (objects.MODE, 6), (word, 0x1F), (word, cia402.QUICK_STOP)]
    for entry, value in [*jog, *home, (objects.MODE, 3)]:
        other.exchange(axis + 1, sdo.encode(Write(entry, value)), 1, 0.1)
        other.pause(0.2)
    assert rig.position[axis] > MIDDLE[axis] + 0.003
    assert rig.sim.state()[SHIPPED.axes[axis].name]["referenced"]
    assert homed(Rig.started(config, simulator=rig.sim)) == [each != axis for each in ALL_AXES]


def test_a_declared_absolute_encoder_needs_no_homing():
    config = joint("x", homing={"absolute_reading": -203_000})
    sim = merged(already_homed(), joint("x", start_referenced=False, absolute_encoder_zero=0.2))
    rig = Rig.started(config, sim)
    rig.succeed(cmd.Enable())
    rig.succeed(rig.move_to((0.1, *MIDDLE[1:]), 2.0))
    assert is_accurate(rig)

    rig.sim.inject("position-jump")
    rig.run(1.0)
    leave(rig)
    assert not homed(Rig.started(config, simulator=rig.sim))[X]


def test_homing_shows_up_a_wrongly_declared_absolute_encoder_every_time():
    config = joint("x", homing={"absolute_reading": -5_000})
    rig = Rig.started(config, joint("x", absolute_encoder_zero=-0.003))
    for _ in range(2):
        with pytest.raises(AssertionError, match=r"joint_x: .*homing.absolute_reading"):
            rig.succeed(cmd.Reset())
            rig.succeed(cmd.Enable())
            rig.succeed(cmd.Home(ALL_AXES))


def test_homing_needs_no_target_reached_bit():
    rig = Rig.started(sim={"drives": {"homing_sets_bit_10": False}})
    rig.make_ready()
    assert is_accurate(rig)


# Limit switches


@pytest.mark.parametrize("law", ["velocity", "interpolated"])
@pytest.mark.parametrize("profile", [False, True])
def test_a_switch_that_only_warns_stops_the_robot_is_named_and_can_be_left(law, profile):
    short = joint("x", limit_switch_reaction="warning", travel=[0, 0.2])
    rig = Rig.ready({"cycle": {"tracking_law": law}}, short, at=(0.15, *MIDDLE[1:]))
    move = rig.move_to((0.3, 0.6, *MIDDLE[2:]), 2.0)
    outcome = rig.do(cmd.ProfileMove({0: 0.3, 1: 0.6}, speed=0.2) if profile else move)
    assert outcome.message.startswith("joint_x: is on its positive limit switch")
    rig.run(0.5)
    assert rig.position[0] < 0.205
    assert rig.position[1] < 0.545
    rig.make_ready()
    assert is_accurate(rig)
    assert rig.sim.hard_stop_hits == []


def test_an_axis_that_starts_on_such_a_switch_is_held_by_it_and_may_leave():
    rig = Rig.started(sim=joint("x", limit_switch_reaction="warning", start_position=-0.01))
    rig.succeed(cmd.Enable())
    assert "negative limit switch" in rig.do(cmd.Nudge(X, -0.005)).message
    rig.make_ready()
    assert is_accurate(rig)


# Leaving the drives as they were


def test_a_clean_exit_leaves_every_setting_and_pdo_as_found():
    sim = Simulator(load_settings(overrides=OLD_CONTROLLER))
    before = settings_in(sim)
    rig = Rig.started(simulator=sim)
    rig.make_ready()
    rig.succeed(cmd.ProfileMove({X: 0.03}))
    leave(rig)
    assert settings_in(sim) == before
    sim.advance_to(sim.time + 1.0)
    assert not any(each["errors"] for each in sim.state().values())


def test_so_does_a_start_that_one_drive_spoils():
    sim = Simulator(load_settings(overrides=merged(OLD_CONTROLLER, joint("y", enable_logic=0))))
    before = settings_in(sim)
    rig = Rig(simulator=sim)
    with pytest.raises(GantryError, match="joint_y: enable_logic"):
        rig.run(5.0)
    assert settings_in(sim) == before


@pytest.mark.parametrize("mender", ["the backup", "the next driver"])
def test_after_a_crash_they_are_put_back(mender, tmp_path):
    sim = Simulator(load_settings(overrides=OLD_CONTROLLER))
    before = settings_in(sim)
    rig = Rig.started({"data_dir": tmp_path}, simulator=sim)
    rig.make_ready()
    crash(rig)
    assert settings_in(sim) != before
    if mender == "the backup":
        backup.restore(tools(sim), backup.load(tmp_path / "drives-as-found.yaml"), SHIPPED.axes)
    else:
        leave(Rig.started({"data_dir": tmp_path}, simulator=sim))
    assert settings_in(sim) == before


@pytest.mark.parametrize("cycles", range(10, 100, 20))
def test_so_they_are_after_a_crash_in_the_middle_of_leaving_or_of_starting(cycles, tmp_path):
    config, sim = {"data_dir": tmp_path}, Simulator(load_settings(overrides=OLD_CONTROLLER))
    before = settings_in(sim)
    rig = Rig.started(config, simulator=sim)
    rig.engine.shut_down()
    rig.run(0.004 * cycles)
    crash(rig)
    rig = Rig(config, simulator=sim)
    rig.run(0.008 * (50 + cycles))
    crash(rig)
    leave(Rig.started(config, simulator=sim))
    assert settings_in(sim) == before


def test_a_value_that_the_drive_will_not_take_back_spoils_no_other():
    sim = Simulator(
        load_settings(overrides=merged(OLD_CONTROLLER, joint("x", objects={"6085": 0})))
    )
    before = settings_in(sim)["joint_x"]
    leave(Rig.started(simulator=sim))
    after = settings_in(sim)["joint_x"]
    assert after.pdos == before.pdos
    assert dict(before.settings.items() - after.settings.items()) == {"quick_stop_deceleration": 0}


def test_a_drive_that_was_set_up_anew_since_the_crash_keeps_its_new_settings(tmp_path):
    crash(Rig.started({"data_dir": tmp_path}))
    sim = Simulator(load_settings(overrides=OLD_CONTROLLER))
    before = settings_in(sim)
    leave(Rig.started({"data_dir": tmp_path}, simulator=sim))
    assert settings_in(sim) == before


def test_saving_through_the_driver_stores_the_users_change_and_none_of_ours():
    sim = Simulator(load_settings(overrides=OLD_CONTROLLER))
    expected = settings_in(sim)
    expected["joint_x"].settings["homing_speed"] = 12_345
    rig = Rig.started(simulator=sim)
    for write in (
        Write(objects.HOMING_SPEED, 12_345),
        Write(objects.SAVE_ALL, objects.SAVE_SIGNATURE),
    ):
        rig.make_ready()
        rig.succeed(cmd.Disable())
        rig.succeed(RelaySdo(1, sdo.encode(write)))
    assert all(homed(rig))
    rig.succeed(RelayNmt(1, Nmt.RESET))
    rig.run(2.0)
    leave(rig)
    assert settings_in(sim) == expected


# What else a drive has stored


@pytest.mark.parametrize(
    ("stored", "conflict"),
    [
        ({"607D:01": 0, "607D:02": 903_000}, "software limits allow -3 mm to 900 mm.*range"),
        ({"6080": 1000}, r"top speed is 416.6.* mm/s.*hard.velocity"),
    ],
)
def test_a_conflicting_limit_is_named_before_anything_moves(stored, conflict):
    rig = Rig.started(sim=joint("y", objects=stored))
    start = rig.position
    with pytest.raises(AssertionError, match=f"joint_y: .*{conflict}"):
        rig.make_ready()
    assert rig.position == pytest.approx(start, abs=1e-5)

    rig = Rig.started(sim=merged(already_homed(), joint("y", objects=stored)))
    rig.succeed(cmd.Enable())
    assert rig.do(rig.move_to((0.4, *MIDDLE[1:]), 2.0)).ending is cmd.Ending.REFUSED


def test_a_drive_whose_quick_stop_coasts_is_never_switched_on():
    rig = Rig(sim=joint("z", objects={"605A": 0}))
    with pytest.raises(GantryError, match="joint_z: a quick stop would let the axis coast"):
        rig.run(5.0)


@pytest.mark.parametrize("law", ["velocity", "interpolated"])
def test_drives_that_hold_after_a_quick_stop_are_switched_off_and_come_back(law):
    rig = Rig.ready({"cycle": {"tracking_law": law}}, {"drives": {"objects": {"605A": 6}}})
    rig.send(rig.move_to((0.8, 0.8, 0.5, *MIDDLE[3:]), 2.0))
    rig.run(1.0)
    rig.sim.inject("drive-fault", "joint_y")
    rig.run(0.3)
    stopped = rig.position
    rig.run(3.0)
    assert not any(each["powered"] for each in rig.sim.state().values())
    assert rig.position == pytest.approx(stopped, abs=1e-3)
    rig.sim.clear()
    rig.make_ready()
    rig.succeed(rig.move_to(MIDDLE, 2.0))
    assert is_accurate(rig)
    rig.succeed(cmd.Disable())
    leave(rig)
    assert not any(each["powered"] for each in rig.sim.state().values())


def test_limits_that_leave_room_are_no_conflict():
    rig = Rig.ready(sim=joint("y", objects={"607D:01": 0, "607D:02": 1_185_000, "6080": 1500}))
    rig.succeed(rig.move_to((0.5, 1.18, *MIDDLE[2:]), 3.0))


def test_a_stored_inhibit_time_does_not_thin_out_the_answers():
    rig = Rig.ready(sim={"drives": {"objects": {"1800:03": 400}}})
    rig.succeed(rig.move_to((0.4, *MIDDLE[1:]), 1.0))
    assert rig.state is State.ENABLED
    assert rig.engine.network.counters["lost_frames"] == 0
