import struct

import pytest

from support.sim_master import Master, Refused

SAVE, LOAD = 0x65766173, 0x64616F6C
STATUS_AND_POSITION = [0x60410010, 0x60640020]


@pytest.fixture
def master():
    return Master()


def reset_node(master):
    master.nmt(0x81, 1)
    master.run_until(lambda: master.take(0x701))


def guard(master, life_time_ms=100):
    master.write(0x100C_00, life_time_ms, 2)
    master.write(0x100D_00, 1, 1)
    master.send(0x701, remote=True)


@pytest.mark.parametrize(
    ("action", "code"),
    [
        (lambda m: m.read(0x603F_00), "06020000"),
        (lambda m: m.read(0x1800_05), "06090011"),
        (lambda m: m.read(0x60C4_06), "06010001"),
        (lambda m: m.write(0x6041_00, 0, 2), "06010002"),
        (lambda m: m.write(0x6040_00, 0, 4), "06070012"),
        (lambda m: m.write(0x60FF_00, 0, 2), "06070013"),
        (lambda m: m.write(0x6060_00, 8, 1), "06090030"),
        (lambda m: m.write(0x100D_00, 3, 1), "06090031"),
        (lambda m: m.write(0x6083_00, 0), "06090032"),
        (lambda m: m.write(0x1010_01, 1), "08000020"),
        (lambda m: m.request(b"\xe0" + bytes(7)), "05040001"),
        (lambda m: m.write(0x1800_01, 0x182), "08000022"),
        (lambda m: m.write(0x1800_01, 0xC0000281), "06090030"),
        (lambda m: m.write(0x1A00_01, 0x60640020), "08000022"),
        (lambda m: m.write(0x1A00_00, 5, 1), "06040042"),
        (lambda m: m.map_pdo(0x1800_00, 0x181, [0x60640020] * 3), "06040042"),
        (lambda m: m.map_pdo(0x1800_00, 0x181, [0x60640010]), "06040041"),
        (lambda m: m.map_pdo(0x1800_00, 0x181, [0x100C0010]), "06040041"),
        (lambda m: m.map_pdo(0x1400_00, 0x201, [0x60410010]), "06040041"),
    ],
)
def test_a_bad_request_gets_its_abort_code(master, action, code):
    with pytest.raises(Refused, match=code):
        action(master)


def test_a_segment_with_the_wrong_toggle_is_refused(master):
    master.request(b"\x40\x08\x10" + bytes(5))
    with pytest.raises(Refused, match="05030000"):
        master.request(b"\x70" + bytes(7))


def test_missing_objects_and_absent_drives_do_not_answer():
    master = Master(missing_objects=["6502", "6510:22"])
    with pytest.raises(Refused, match="06020000"):
        master.read(0x6502_00)
    with pytest.raises(Refused, match="06090011"):
        master.read(0x6510_22)
    with pytest.raises(TimeoutError):
        Master(present=False).read(0x1000_00)


def test_a_stopped_drive_answers_guarding_but_no_sdo(master):
    master.nmt(0x02)
    for _ in range(3):
        master.send(0x701, remote=True)
    with pytest.raises(TimeoutError):
        master.status()
    assert [reply.data[0] for reply in master.take(0x701)] == [0x04, 0x84, 0x04]


def test_the_second_of_two_close_nmt_frames_is_ignored(master):
    master.send(0, b"\x01\x01")
    master.nmt(0x01, 2)
    assert [master.truth(node)["nmt"] for node in (1, 2)] == ["operational", "pre_operational"]


def test_pdos_are_locked_while_operational_or_enabled(master):
    master.map_pdo(0x1800_00, 0x181, STATUS_AND_POSITION)
    with pytest.raises(Refused, match="08000022"):
        master.write(0x1800_02, 2, 1)
    master.nmt(0x01)
    with pytest.raises(Refused, match="08000022"):
        master.write(0x1800_01, 0xC0000181)


def test_tpdos_follow_sync_in_order_of_identifier_and_take_wire_time(master):
    for node in (3, 1, 2):
        master.map_pdo(0x1800_00, 0x190 - node, STATUS_AND_POSITION, node=node)
    master.sync()
    assert not master.heard
    master.nmt(0x01)
    start = master.sim.time
    master.sync()
    assert [message.arbitration_id for message in master.heard] == [0x18D, 0x18E, 0x18F]
    assert master.heard[-1].timestamp - start == pytest.approx((55 + 3 * 115) / 500_000)


def test_a_synchronous_rpdo_waits_for_sync(master):
    master.map_pdo(0x1400_00, 0x201, [0x60400010])
    master.nmt(0x01)
    master.send(0x201, struct.pack("<H", 0x06))
    assert master.status() & 0x4F == 0x40
    master.sync()
    assert master.status() & 0x6F == 0x21


def test_a_short_rpdo_is_an_error(master):
    master.map_pdo(0x1400_00, 0x201, [0x60400010])
    master.nmt(0x01)
    master.send(0x201, b"\x06")
    master.run(0.01)
    assert master.emergencies() == [0x8181]


def test_an_on_change_tpdo_is_sent_only_on_change(master):
    master.map_pdo(0x1800_00, 0x181, [0x60410010], kind=0xFF)
    master.nmt(0x01)
    master.run(0.1)
    master.control(0x06)
    master.run(0.1)
    assert [message.data[0] & 0x6F for message in master.take(0x181)] == [0x40, 0x21]


def test_the_labview_pdos_come_every_40_ms():
    master = Master(pdo_mapping="labview")
    master.nmt(0x01)
    master.run(0.38)
    assert [message.dlc for message in master.take(0x283)] == [8] * 10


def test_only_saved_values_survive_a_reset(master):
    master.write(0x6083_00, 1234)
    master.write(0x1010_01, SAVE)
    master.write(0x6084_00, 4321)
    reset_node(master)
    assert master.sim.time > 1.0, "the reset waits for the save"
    assert (master.read(0x6083_00), master.read(0x6084_00)) == (1234, 1_000_000)
    assert master.truth()["saves"] == 1


def test_reset_communication_keeps_the_application(master):
    master.write(0x6083_00, 1234)
    master.write(0x100C_00, 50, 2)
    master.nmt(0x82, 1)
    assert [bytes(message.data) for message in master.take(0x701)] == [b"\0"]
    assert (master.read(0x6083_00), master.read(0x100C_00)) == (1234, 0)


def test_defaults_are_restored_only_with_the_stage_off(master):
    master.enable(3)
    with pytest.raises(Refused, match="08000022"):
        master.write(0x1011_01, LOAD)
    master.control(0x00)
    master.write(0x1011_01, LOAD)
    assert (master.read(0x6093_01), master.read(0x6094_01)) == (1, 0x1000)


def test_values_are_converted_by_the_factors_on_each_access(master):
    assert (master.read(0x6093_01), master.read(0x6093_02)) == (8192, 3125)
    master.write(0x607A_00, 125_000)
    master.write(0x6093_01, 1)
    master.write(0x6093_02, 1)
    assert master.read(0x607A_00) == 5 * 65536


def test_a_lost_master_makes_the_drive_brake_and_switch_off(master):
    master.cruise(200_000)
    guard(master)
    master.run(0.095)
    assert not master.emergencies()
    master.run(0.02)
    assert master.emergencies() == [0x8130]
    assert master.truth()["powered"]
    master.run(0.1)
    assert (master.truth()["powered"], master.truth()["velocity"]) == (False, 0)
    assert (master.read(0x1003_00), master.read(0x1003_01)) == (1, 0x8130)


@pytest.mark.parametrize("variant", [{"heartbeat_time": 0.1}, {"guarding_reaction": "warn"}])
def test_some_setups_leave_the_axis_running_without_a_master(variant):
    master = Master(**variant)
    master.cruise(100_000)
    guard(master)
    master.run(0.5)
    assert master.truth()["velocity"] > 0.1


def test_the_heartbeat_reports_the_nmt_state():
    master = Master(heartbeat_time=0.1)
    master.run(0.35)
    assert [bytes(message.data) for message in master.take(0x702)] == [b"\x7f"] * 3
