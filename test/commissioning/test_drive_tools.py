"""The drive tools on the bus by themselves, in virtual time."""

import can
import pytest

from festo_driver.commissioning import backup
from festo_driver.commissioning.catalogue import Catalogue
from festo_driver.commissioning.drives import Drives
from festo_driver.commissioning.remapping import layout_of, remap
from festo_driver.control.commands import Disable, Enable
from festo_driver.cycle.messages import RelayNmt, RelaySdo
from festo_driver.drive import cia402, objects, pdo, sdo
from festo_driver.drive.inspection import read_errors
from festo_driver.drive.procedure import Aborted, Nmt, NoAnswer, Write
from festo_driver.errors import GantryError, Refused
from festo_sim import Simulator, VirtualBus, load_settings
from support.rig import SHIPPED, Rig

X = SHIPPED.axes[0]
TPDO2 = pdo.Slot(True, 2)


def bench(overrides=None, sim=None):
    sim = sim or Simulator(load_settings(overrides=overrides))
    sim.start_frame_log()
    return sim, Drives(SHIPPED, VirtualBus(sim), clock=lambda: sim.time)


def written(sim):
    """The indices of the SDO writes since the last call."""
    requests = [f.data for f in sim.take_frame_log() if 0x600 < f.can_id < 0x680]
    return [int.from_bytes(data[1:3], "little") for data in requests if data[0] >> 5 == 1]


def power(drives, node_id):
    for word in (cia402.SHUTDOWN, cia402.SWITCH_ON):
        drives.write(node_id, objects.CONTROLWORD, word)
        drives.pause(0.05)


def test_a_scan_finds_a_drive_at_an_unexpected_id():
    _, drives = bench({"joints": {"joint_y": {"node_id": 127}, "joint_z": {"present": False}}})
    assert drives.scan() == [1, 4, 5, 6, 127]


def test_a_long_text_is_read_in_segments():
    _, drives = bench()
    name = Catalogue().find("1008")
    assert name.show(drives.upload(1, name.entry)) == "CMMP-AS (simulated)"


def test_a_refusal_and_a_silence_are_put_into_words():
    _, drives = bench({"joints": {"joint_z": {"present": False}}})
    with pytest.raises(Aborted, match=r"write 7 to enable_logic.*too high \(abort 0x06090031"):
        drives.write(1, objects.ENABLE_LOGIC, 7)
    with pytest.raises(NoAnswer, match="node 3"):
        drives.read(3, objects.POSITION)


def test_only_a_saved_value_survives_a_reset():
    _, drives = bench()
    drives.write(1, objects.BRAKE_DELAY, 120)
    drives.write(1, objects.SAVE_ALL, objects.SAVE_SIGNATURE)
    drives.write(1, objects.BRAKE_DELAY, 240)
    drives.nmt(1, Nmt.RESET)
    assert drives.read(1, objects.BRAKE_DELAY) == 120


def test_a_stopped_node_can_be_started_again():
    _, drives = bench()
    drives.nmt(1, Nmt.STOP)
    assert 1 not in drives.scan()
    drives.nmt(1, Nmt.START)
    assert 1 in drives.scan()


def test_a_powered_drive_takes_nothing_but_a_quick_stop():
    sim, drives = bench()
    power(drives, 1)
    written(sim)
    for change in (
        lambda: drives.write(1, objects.POLARITY, 0xC0),
        lambda: drives.write(1, objects.CONTROLWORD, cia402.DISABLE_VOLTAGE),
        lambda: drives.nmt(1, Nmt.RESET),
    ):
        with pytest.raises(Refused, match=r"joint_x.*motor is off"):
            change()
    assert written(sim) == []
    assert sim.state()["joint_x"]["powered"]
    drives.write(1, objects.CONTROLWORD, cia402.QUICK_STOP)
    drives.pause(0.1)
    assert not sim.state()["joint_x"]["powered"]


def test_a_master_that_appears_later_ends_the_writing_but_not_the_reading():
    sim, drives = bench()
    drives.write(1, objects.BRAKE_DELAY, 10)
    VirtualBus(sim).send(can.Message(arbitration_id=0x80, is_extended_id=False))
    with pytest.raises(Refused, match="another master"):
        drives.write(1, objects.BRAKE_DELAY, 20)
    assert drives.read(1, objects.BRAKE_DELAY) == 10


def test_an_unknown_nmt_command_does_not_end_the_cycle():
    assert "no NMT command" in Rig.started().do(RelayNmt(1, 0x55)).message


def test_a_new_polarity_is_no_position_jump_but_is_checked_before_enabling():
    rig = Rig.ready()
    rig.succeed(Disable())
    rig.succeed(RelaySdo(3, sdo.encode(Write(objects.POLARITY, 0xC0))))
    rig.run(0.5)
    assert rig.fault == ""
    assert "polarity (0x607E:00) is 192" in rig.do(Enable()).message
    rig.run(0.5)
    rig.succeed(RelaySdo(3, sdo.encode(Write(objects.POLARITY, 0))))
    rig.make_ready()
    assert rig.commanded == pytest.approx(rig.position, abs=1e-4)


def test_the_error_history_names_the_fault():
    sim, drives = bench({"joints": {"joint_y": {"missing_objects": ["1003"]}}})
    sim.inject("drive-fault", "joint_x")
    drives.pause(0.1)
    assert drives.run(1, read_errors()) == ["error 0x4310 (probably 03-0, motor too hot)"]
    assert drives.run(2, read_errors()) is None
    assert drives.run(3, read_errors()) == []


def test_a_remapped_pdo_is_sent():
    sim, drives = bench()
    remap(drives, 1, TPDO2, layout_of([objects.STATUSWORD, objects.MODE_DISPLAY], 0x2A1, 1))
    drives.nmt(1, Nmt.START)
    VirtualBus(sim).send(can.Message(arbitration_id=0x80, is_extended_id=False))
    assert [len(f.data) for f in drives.listen(0.01) if f.arbitration_id == 0x2A1] == [3]


def test_a_refused_mapping_leaves_the_old_one():
    _, drives = bench({"drives": {"pdo_mapping": "labview"}})
    before = drives.run(1, pdo.read_layout(TPDO2))
    with pytest.raises(Aborted, match="0x06040041"):
        remap(drives, 1, TPDO2, layout_of([objects.GUARD_TIME], 0x281, 1))
    assert drives.run(1, pdo.read_layout(TPDO2)) == before


@pytest.fixture
def backup_file(tmp_path):
    backup.store(backup.take(bench()[1], SHIPPED.axes), tmp_path / "drives.yaml")
    return tmp_path / "drives.yaml"


def test_a_restore_undoes_other_units_and_polarity_and_saves_nothing(backup_file):
    other = {"position_counts": 10_000, "polarity": 0xC0, "brake_delay": 0.2}
    sim, drives = bench({"joints": {"joint_y": other}})
    saved = backup.load(backup_file)
    assert {each.joint for each in backup.compare(drives, saved, SHIPPED.axes)} == {"joint_y"}
    changes = backup.restore(drives, saved, SHIPPED.axes)
    assert ("joint_y", objects.BRAKE_DELAY, 0, 200) in changes
    assert backup.compare(drives, saved, SHIPPED.axes) == []
    assert objects.SAVE_ALL.address not in written(sim)
    Rig.started(simulator=sim).make_ready()


@pytest.mark.parametrize(
    ("last_drive", "message"),
    [
        ({"vendor_id": 0x99}, "vendor_id is 153 in the drive but 29"),
        ({"missing_objects": ["6510:22"]}, "lacks following_error_trip"),
        ({"present": False}, "no answer from node 6"),
    ],
)
def test_a_restore_checks_the_last_drive_before_it_writes_to_the_first(
    backup_file, last_drive, message
):
    sim, drives = bench({"joints": {"joint_x": {"brake_delay": 0.2}, "joint_rotx": last_drive}})
    with pytest.raises(GantryError, match=f"joint_rotx: .*{message}"):
        backup.restore(drives, backup.load(backup_file), SHIPPED.axes, replacement=True)
    assert written(sim) == []


def test_another_serial_number_needs_to_be_called_a_replacement(backup_file):
    backup_file.write_text(backup_file.read_text().replace("number: 1001", "number: 77"))
    _, drives = bench({"drives": {"brake_delay": 0.2}})
    with pytest.raises(Refused, match="--replacement"):
        backup.restore(drives, backup.load(backup_file), [X])
    backup.restore(drives, backup.load(backup_file), [X], replacement=True)
    assert [drives.read(node, objects.BRAKE_DELAY) for node in (1, 2)] == [0, 200]


def test_a_restore_that_a_drive_breaks_off_says_how_to_go_back(backup_file):
    backup_file.write_text(backup_file.read_text().replace("enable_logic: 2", "enable_logic: 9"))
    with pytest.raises(GantryError, match=r"joint_x: .*enable_logic.*after 1 changes.*nmt"):
        backup.restore(bench({"drives": {"polarity": 0xC0}})[1], backup.load(backup_file), [X])


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text[: text.rindex("    enable_logic")].rstrip(), "end is missing"),
        (lambda text: text.replace("version: 1\n", "version: 2\n", 1), "newer"),
        (lambda text: text.replace("polarity: 0", "polarity: 256"), "from 0 to 255, not 256"),
        (lambda text: text.replace("polarity: 0", "polarity: yes"), "polarity"),
        (lambda text: text.replace("max_current", "controlword"), "unknown setting"),
        (lambda text: text.replace("velocity_divisor", "# "), "velocity_divisor is missing"),
        (lambda text: text.replace("joint_y", "joint_q"), "unknown joint"),
    ],
)
def test_a_damaged_backup_is_refused(backup_file, edit, message):
    backup_file.write_text(edit(backup_file.read_text()))
    with pytest.raises(GantryError, match=message):
        backup.load(backup_file)
