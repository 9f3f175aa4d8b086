"""The doctor against drives and adapters that are set up wrongly."""

import zipfile

import can
import pytest

from festo_driver.commissioning import backup, bundle, timing
from festo_driver.commissioning.bus_checks import judge_device, judge_jitter
from festo_driver.commissioning.doctor import Examination
from festo_driver.commissioning.drives import Drives
from festo_driver.config import default_config_path
from festo_driver.drive.inspection import Level
from festo_driver.errors import GantryError
from festo_sim import SettingsError, Simulator, VirtualBus, load_settings
from support.rig import SHIPPED, Rig, make_config


def examine(sim, config=SHIPPED):
    """The findings, and what the doctor sent that was not a read."""
    sim.start_frame_log()
    drives, examination = Drives(config, VirtualBus(sim), clock=lambda: sim.time), Examination()
    examination.check_drives(drives)
    examination.check_timing(drives, 0.02)
    answer_ids = range(0x581, 0x600)
    frames = [f for f in sim.take_frame_log() if f.can_id not in answer_ids]
    assert all(f.remedy for _, f in examination.findings if f.level is not Level.OK)
    return examination.findings, {f.can_id for f in frames if f.data[:1] != b"\x40"}


def at_level(findings, level):
    """Jitter depends on the machine."""
    return {(who, f.topic) for who, f in findings if f.level is level and who != "this PC"}


def simulator(**joint_y):
    return Simulator(load_settings(overrides={"joints": {"joint_y": joint_y}}))


def test_good_drives_pass_and_get_only_reads_and_syncs():
    findings, sent = examine(simulator())
    assert at_level(findings, Level.ERROR) == set()
    assert sent == {0x80}


@pytest.mark.parametrize(
    ("settings", "level", "topic"),
    [
        ({"present": False}, Level.ERROR, "drive"),
        ({"vendor_id": 5}, Level.ERROR, "identity"),
        ({"position_counts": 1000}, Level.ERROR, "units"),
        ({"polarity": 0xC0}, Level.ERROR, "direction"),
        ({"enable_logic": 0}, Level.ERROR, "enabling"),
        ({"missing_objects": ["6041"]}, Level.ERROR, "objects"),
        ({"missing_objects": ["1A00"]}, Level.ERROR, "PDOs"),
        ({"missing_objects": ["6510", "6502", "1003", "60FD"]}, Level.WARNING, "objects"),
        ({"heartbeat_time": 0.1}, Level.WARNING, "guarding"),
        ({"objects": {"605A": 0}}, Level.ERROR, "stopping"),
        ({"objects": {"605A": 1}}, Level.WARNING, "stopping"),
    ],
)
def test_a_wrong_drive_is_named_and_the_others_are_still_checked(settings, level, topic):
    findings, _ = examine(simulator(**settings))
    assert ("joint_y", topic) in at_level(findings, level)
    assert at_level(findings, Level.ERROR) <= {("joint_y", topic)}
    assert ("joint_rotx", "state") in at_level(findings, Level.OK)


@pytest.mark.parametrize("coding", ["festo", "cia402"])
def test_a_fault_is_named_in_either_coding(coding):
    sim = simulator(fault_coding=coding)
    sim.inject("drive-fault", "joint_y")
    sim.advance_to(0.5)
    assert any(f.level is Level.ERROR and "motor too hot" in f.text for _, f in examine(sim)[0])


def test_no_sync_is_sent_to_a_powered_or_a_silent_drive():
    left_running = Rig.ready(sim={"drives": {"guarding_reaction": "warn"}}).sim
    left_running.advance_to(left_running.time + 1.0)
    for sim in (left_running, simulator(present=False)):
        findings, sent = examine(sim)
        assert sent == set()
        assert "no SYNC was sent" in findings[-1][1].text


def test_another_master_is_an_error_and_gets_no_sync():
    sim, examination = simulator(), Examination()
    drives = Drives(SHIPPED.on_simulator("bench"), VirtualBus(sim), clock=lambda: sim.time)
    sim.start_frame_log()
    VirtualBus(sim).send(can.Message(arbitration_id=0x201, is_extended_id=False, data=b"\0\0"))
    examination.check_bus(drives)
    examination.check_drives(drives)
    examination.check_timing(drives, 0.02)
    assert (Level.ERROR, "other master") in [finding[:2] for _, finding in examination.findings]
    assert 0x80 not in [frame.can_id for frame in sim.take_frame_log()]


@pytest.mark.parametrize(
    ("txqlen", "changes", "complaints"),
    [
        (64, {}, []),
        (10, {}, [(Level.WARNING, "queue length")]),
        (64, {"bittiming": {"bitrate": 250_000}}, [(Level.ERROR, "bit rate")]),
        (64, {"state": "BUS-OFF"}, [(Level.ERROR, "interface")]),
        (64, {"restart_ms": 0}, [(Level.WARNING, "interface")]),
        (64, {"restart_ms": 0, "bittiming_const": {"name": "gs_usb"}}, []),
    ],
)
def test_an_adapter_is_judged_by_what_ip_link_says(txqlen, changes, complaints):
    data = {"state": "ERROR-ACTIVE", "restart_ms": 100, "bittiming": {"bitrate": 500_000}}
    data["bittiming_const"] = {"name": "pcan_usb"}
    device = {"txqlen": txqlen, "linkinfo": {"info_kind": "can", "info_data": data | changes}}
    found = [each for each in judge_device(SHIPPED.bus, device) if each.level is not Level.OK]
    assert [each[:2] for each in found] == complaints
    assert all("sudo ip link set can0" in each.remedy for each in found)


@pytest.mark.parametrize(
    ("law", "p99", "worst", "level"),
    [
        ("velocity", 0.0005, 0.003, Level.OK),
        ("interpolated", 0.0005, 0.003, Level.WARNING),
        ("velocity", 0.003, 0.003, Level.WARNING),
        ("velocity", 0.0, 0.07, Level.ERROR),
    ],
)
def test_jitter_is_judged_by_the_tracking_law(law, p99, worst, level):
    cycle = make_config({"cycle": {"tracking_law": law}}).cycle
    assert judge_jitter(p99, worst, cycle, "here").level is level


def test_a_gs_usb_adapter_is_never_told_to_restart_itself():
    for name, restarts in (("gs_usb", False), ("pcan_usb", True)):
        data = {"bittiming": {"bitrate": 250_000}, "bittiming_const": {"name": name}}
        wrong_rate = next(judge_device(SHIPPED.bus, {"linkinfo": {"info_data": data}}))
        assert ("restart-ms" in wrong_rate.remedy) is restarts


def about(findings, subject, topic):
    return [f for who, f in findings if (who, f.topic) == (subject, topic)]


@pytest.mark.parametrize(
    ("settings", "remedy"),
    [
        (
            {"feed": 0.132},
            "correct drive.feed to 0.132: with counts of 0.001 mm, a motor turn is 26.4",
        ),
        ({"gear": 3}, "correct drive.gear to 3:"),
        ({"position_counts": 1e5}, "correct drive.resolution to 1e-05."),
        ({"position_factor": [1, 1]}, "correct drive.resolution to 3.81469727e-07."),
        (
            {"feed": 0.132, "position_counts": 1e5},
            "drive.feed to 0.132 and drive.resolution to 1e-05",
        ),
    ],
)
def test_units_that_do_not_fit_name_the_likeliest_key(settings, remedy):
    (finding,) = about(examine(simulator(**settings))[0], "joint_y", "units")
    assert finding.level is Level.ERROR
    assert remedy in finding.remedy


def test_a_resolution_that_was_bent_to_fit_a_wrong_feed_is_still_named():
    config = make_config({"joints": {"joint_y": {"drive": {"resolution": 1e-6 * 125 / 132}}}})
    (finding,) = about(examine(simulator(feed=0.132), config)[0], "joint_y", "units")
    assert finding.level is Level.WARNING
    assert "drive.feed to 0.132" in finding.remedy


@pytest.mark.parametrize(
    ("adapter", "level", "period", "remedy"),
    [
        ({}, Level.OK, 0.005, ""),
        ({"delay": 0.0035}, Level.WARNING, 0.016, "faster adapter"),
        ({"batch": 0.016}, Level.WARNING, 0.04, "latency_timer"),
        ({"delay": 0.04}, Level.ERROR, None, "faster adapter"),
    ],
)
def test_the_delay_of_the_answers_is_measured_and_sets_the_period(adapter, level, period, remedy):
    sim = Simulator(load_settings(overrides={"adapter": adapter}))
    delays = timing.measure_delays(Drives(SHIPPED, VirtualBus(sim), clock=lambda: sim.time), [1])
    assert delays.as_adapter() == pytest.approx({"delay": 0, "batch": 0} | adapter, abs=1e-3)
    finding, _ = timing.judge(SHIPPED, delays, lateness=0.0)
    assert finding.level is level
    assert remedy in finding.remedy
    assert timing.shortest_period(SHIPPED, delays, lateness=0.0) == period


def test_a_late_pc_needs_a_longer_period():
    prompt = timing.Delays(0.0, 0.0, 0.0, "")
    assert timing.shortest_period(SHIPPED, prompt, lateness=0.0) == 0.004
    assert timing.shortest_period(SHIPPED, prompt, lateness=0.0045) == 0.02


def test_the_simulator_takes_its_drives_from_a_bundle(tmp_path):
    odd = {
        "feed": 0.132,
        "polarity": 0xC0,
        "pdo_mapping": "labview",
        "missing_objects": ["6510:22"],
    }
    lab = simulator(**odd, objects={"607C": 20_000, "607D:02": -900_000, "1018:04": 77})
    config = make_config({"data_dir": tmp_path})
    (tmp_path / "recordings").mkdir()
    (tmp_path / "recordings" / "fault.mcap").write_bytes(b"recorded")
    drives, examination = Drives(config, VirtualBus(lab), clock=lambda: lab.time), Examination()
    examination.check_configuration(config)
    contents = bundle.read_drives(drives)
    assert contents["joint_rotx"][0x1008, 0] == b"CMMP-AS (simulated)"
    assert (0x6510, 0xAD) in contents["joint_rotx"]
    names = bundle.write(tmp_path / "help.zip", examination, contents, default_config_path())
    assert {"report.yaml", "robot.yaml", "objects.yaml", "fault.mcap"} < set(names)

    desk = Simulator(load_settings(tmp_path / "help.zip"))
    replayed = Drives(config, VirtualBus(desk), clock=lambda: desk.time)
    assert backup.take(replayed, config.axes).drives == backup.take(drives, config.axes).drives
    found = [[each for each in examine(sim)[0] if each[0] != "this PC"] for sim in (lab, desk)]
    assert found[0] == found[1]


def test_the_replayed_robot_homes_where_the_labs_does(tmp_path):
    own = {
        "joint_x": {
            "drive": {"direction": -1},
            "homing": {"method": 18, "switch_position": -0.005},
        },
        "joint_roty": {"homing": {"method": 27, "switch_position": 0.1}},
    }
    config, examination = make_config({"joints": own}), Examination()
    lab = simulator()
    examination.check_configuration(config)
    contents = bundle.read_drives(Drives(config, VirtualBus(lab), clock=lambda: lab.time))
    bundle.write(tmp_path / "help.zip", examination, contents, None)
    rig = Rig.started({"joints": own}, simulator=Simulator(load_settings(tmp_path / "help.zip")))
    rig.make_ready()
    assert rig.position == pytest.approx(rig.commanded, abs=1e-4)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not a whole"),
        (b"PK\x03\x04 cut short", "not a whole"),
        (None, "sim.yaml|not a whole"),
    ],
)
def test_a_damaged_bundle_is_named(content, cause, tmp_path):
    path = tmp_path / "help.zip"
    zipfile.ZipFile(path, "w").close() if content is None else path.write_bytes(content)
    with pytest.raises(SettingsError, match=cause):
        load_settings(path)
    with pytest.raises(GantryError, match=cause):
        bundle.unpack(path, tmp_path)
