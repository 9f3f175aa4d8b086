import contextlib
import errno
import random

import can
import pytest

from festo_sim import FAULTS, VirtualBus
from support.sim_master import JOINTS, Master, Refused


@pytest.fixture
def master():
    master = Master(start_referenced=True)
    master.map_pdo(0x1400_00, 0x201, [0x60FF0020], kind=0xFF)
    master.map_pdo(0x1800_00, 0x181, [0x60410010, 0x60640020])
    master.nmt(0x01)
    return master


@pytest.mark.parametrize(
    ("fault", "codes"), [("door-open", []), ("emergency-stop", [0x3220]), ("drive-fault", [0x4310])]
)
def test_z_stops_and_stays_off_until_the_cause_is_gone(master, fault, codes):
    master.cruise(300_000, node=3)
    master.sim.inject(fault, "joint_z")
    master.run(0.3)
    assert master.emergencies(3) == codes
    master.reset_fault(3)
    master.control(0x06, 3)
    master.control(0x0F, 3)
    master.sim.clear()
    master.run(0.3)
    assert (master.truth(3)["powered"], master.truth(3)["velocity"]) == (False, 0)
    master.reset_fault(3)
    master.enable(1, 3)


def test_stuck_limit_switches_block_motion_but_not_standing(master):
    master.enable(3)
    master.sim.inject("limit-switch")
    master.run(0.1)
    assert (master.emergencies(), master.read(0x60FD_00)) == ([], 3)
    master.write(0x60FF_00, 10_000)
    master.run(0.1)
    assert master.emergencies() == [0x8082]


def test_a_reboot_loses_the_reference_and_the_pdos(master):
    master.sim.inject("reboot")
    master.run_until(lambda: master.take(0x701))
    assert (master.position(), master.status() & 0x804F) == (0, 0x40)
    assert master.read(0x1800_01) == 0xC0000181


@pytest.mark.parametrize("fault", ["silent", "cable-pulled"])
def test_a_cut_off_drive_neither_hears_nor_answers(master, fault):
    master.sim.inject(fault)
    with pytest.raises(TimeoutError):
        master.control(0x06)
    master.sim.clear()
    assert master.status() & 0x4F == 0x40


@pytest.mark.parametrize(
    ("fault", "code", "error_frames"),
    [("tx-full", errno.ENOBUFS, []), ("bus-off", errno.ENETDOWN, [0x40, 0x100])],
)
def test_adapter_faults_look_as_on_socketcan(master, fault, code, error_frames):
    master.sim.inject(fault)
    with pytest.raises(can.CanOperationError) as raised:
        master.send(0x80)
    assert raised.value.error_code == code
    master.sim.clear()
    master.sync()
    assert [each.arbitration_id for each in master.heard if each.is_error_frame] == error_frames


def test_a_position_jump_moves_only_the_count(master):
    master.sim.inject("position-jump")
    assert (master.position(), master.truth()["position"]) == (63_000, 0.04)


@pytest.mark.parametrize(
    ("fault", "milliseconds_and_lengths"),
    [
        ("lost-frame", [(20, 6)]),
        ("lost-sync", [(20, 6)]),
        ("late-frame", [(10, 6), (20, 6)]),
        ("repeated-frame", [(0, 6), (0, 6), (20, 6)]),
        ("short-frame", [(0, 3), (20, 6)]),
        ("lossy", []),
        ("laggy", [(30, 6), (50, 6)]),
        ("garbled", [(0, 3), (20, 3)]),
    ],
)
def test_frame_faults_spoil_the_tpdos(master, fault, milliseconds_and_lengths):
    start = master.sim.time
    master.sim.inject(fault)
    master.sync(2, period=0.02)
    master.run(0.1)
    heard = [(int((each.timestamp - start) * 1000), each.dlc) for each in master.take(0x181)]
    assert heard == milliseconds_and_lengths


def test_one_command_can_be_lost(master):
    master.sim.inject("lost-command")
    for expected in (0, 7):
        master.send(0x201, b"\x07\0\0\0")
        assert master.read(0x60FF_00) == expected


def test_unknown_names_list_the_known_ones(master):
    with pytest.raises(ValueError, match="door-open"):
        master.sim.inject("gremlin")
    with pytest.raises(ValueError, match="joint_rotx"):
        master.sim.inject("stall", "elbow")


def test_buses_hear_each_other_but_not_themselves(master):
    other, start = VirtualBus(master.sim), master.sim.time
    master.send(0x77F, remote=True)
    assert (other.recv(0), master.sim.time) == (None, start)
    assert other.recv(1).is_remote_frame
    assert master.bus.recv(0.1) is None


@pytest.mark.parametrize("seed", range(10))
def test_an_axis_has_torque_only_while_powered_whatever_happens(seed):
    master, draw = Master(seed, sync_lock_count=2), random.Random(seed)
    node = (1, 3, 5)[seed % 3]
    words = [0x06, 0x0F] * 4 + [0x1F, 0x3F, 0x5F, 0x10F, 0x07, 0x0B, 0x80, 0x00]
    targets = [0x607A_00, 0x60FF_00, 0x60C1_01, 0x6081_00]
    actions = [
        *[lambda: master.control(draw.choice(words), node)] * 20,
        *[lambda: master.write(draw.choice(targets), draw.randint(0, 90_000), node=node)] * 4,
        *[lambda: master.write(0x6060_00, draw.choice([1, 3, 6, 7]), 1, node)] * 2,
        *[lambda: master.sync(draw.randint(1, 20))] * 8,
        *[master.sim.clear] * 4,
        lambda: master.write(0x60C4_06, 1, 1, node),
        lambda: master.nmt(draw.choice([0x01, 0x80, 0x82])),
        lambda: master.sim.inject(draw.choice(list(FAULTS)), JOINTS[node - 1]),
    ]
    for _ in range(1000):
        with contextlib.suppress(TimeoutError, Refused, can.CanOperationError):
            draw.choice(actions)()
        truth = master.truth(node)
        assert truth["powered"] or truth["state"] not in ("operation_enabled", "quick_stop_active")
        assert master.truth(3)["powered"] or master.truth(3)["brake_closed"]
    master.sim.inject("door-open")
    master.run(2)
    assert master.sim.velocities() == [0] * 6
