"""Start-up against drives that are set up in other ways than assumed."""

import shutil
import subprocess

import numpy as np
import pytest

from festo_driver.config import SIMULATOR_INTERFACE
from festo_driver.control import commands as cmd
from festo_driver.control.power import State
from festo_driver.errors import GantryError
from festo_sim.capture import write_pcap
from support.rig import JOINT_NAMES, MIDDLE, Rig, at_planning_limits, every_joint, per_axis

TARGET = (0.3, 0.2, 0.15, 0.5, -0.5, 0.8)


def linear(**changes):
    return {"joints": dict.fromkeys(JOINT_NAMES[:3], changes)}


def z(**changes):
    return {"joints": {"joint_z": changes}}


VARIANTS = {
    "as assumed": ({}, {}),
    "standard fault coding": ({}, {"drives": {"fault_coding": "cia402"}}),
    "old PDO mapping": ({}, {"drives": {"pdo_mapping": "labview"}}),
    "saved heartbeat": ({}, {"drives": {"heartbeat_time": 0.1}}),
    "enabled before the brake": ({}, z(brake_delay=0.25, enabled_reported="before_brake_delay")),
    "enabled after the brake": ({}, z(brake_delay=0.25, enabled_reported="after_brake_delay")),
    "bit 15 means nothing": ({}, {"drives": {"statusword_bit_15": "always_set"}}),
    "coarser units": (
        linear(drive={"resolution": 1e-5}),
        linear(position_counts=1e5, velocity_counts=1e4, acceleration_counts=1e3),
    ),
    "factory velocity units": ({}, linear(velocity_factor=[4096, 1], acceleration_factor=[256, 1])),
    "reversed polarity": (
        every_joint(drive={"polarity": 0xC0, "direction": -1}),
        {"drives": {"polarity": 0xC0}},
    ),
    "reversed motor": (z(drive={"direction": -1}, homing={"method": 18}), z(motor_reversed=True)),
    "optional objects missing": (
        {},
        {"drives": {"missing_objects": ["6510", "2000", "607E", "605A", "6085", "6082", "1003"]}},
    ),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_robot_homes_moves_faults_and_recovers_on_a_variant_of_the_drives(variant):
    rig = Rig(*VARIANTS[variant])
    start = rig.position
    rig.on_tick.append(lambda: powered.extend(rig.powered))
    powered = []
    rig.run_until(lambda: rig.state is State.DISABLED)
    assert not any(powered)
    assert (rig.position == start).all()

    rig.make_ready()
    error = rig.tracking_error(at_planning_limits([rig.commanded, TARGET]))
    assert (error < per_axis(0.25, 0.05)).all()
    rig.sim.inject("drive-fault", "joint_z")
    rig.run(1.0)
    assert rig.state is State.FAULT
    rig.sim.clear()
    rig.make_ready()
    assert (abs(rig.position - TARGET) < per_axis(0.1, 0.05)).all()
    states = rig.sim.state().values()
    assert not any(joint["saves"] or joint["ignored_nmt_frames"] for joint in states)


@pytest.mark.parametrize(
    ("config", "sim", "reason"),
    [
        ({}, z(present=False), "joint_z: no answer from node 3; check"),
        ({}, {"drives": {"present": False}}, "joint_x: no answer .*also unusable: joint_y, "),
        ({}, z(vendor_id=0x99), "joint_z: vendor_id of node 3 is 0x99, not 0x1D; check"),
        (z(drive={"serial_number": 7777}), {}, "joint_z: serial_number"),
        ({}, z(device_type=0x12D), "joint_z: node 3 has device profile 301"),
        ({}, z(position_counts=1000), "one count is 0.001 m, not 1e-06; correct drive.resolution"),
        ({}, z(velocity_counts=100), "too coarse"),
        ({}, z(polarity=0xC0), r"polarity \(0x607E:00\) is 192, not 0; run `festo drive write"),
        ({}, z(polarity=0x40), "polarity .* is 64"),
        ({}, z(enable_logic=0), "enable_logic .* is 0, not 2; run"),
        ({}, z(missing_objects=["6093"]), "lacks position_numerator"),
        ({}, z(missing_objects=["100C"]), "lacks guard_time"),
        ({}, z(missing_objects=["1600"]), r"refused to read RPDO1 mapping.*abort 0x0602"),
        ({"cycle": {"tracking_law": "interpolated"}}, z(interpolation_period=0.01), "every 10 ms"),
    ],
)
def test_an_unusable_drive_is_refused_in_one_line_with_the_remedy(config, sim, reason):
    rig = Rig(config, sim)
    with pytest.raises(GantryError, match=reason) as refusal:
        rig.run(5.0)
    assert "\n" not in str(refusal.value)
    assert not any(rig.powered)


def test_a_fault_from_before_the_start_is_shown_and_not_acknowledged():
    rig = Rig()
    rig.sim.inject("drive-fault", "joint_y")
    rig.sim.advance_to(rig.sim.time + 0.01)
    rig.sim.clear()
    rig.run(3.0)
    assert rig.fault.startswith("joint_y: error 0x4310")
    assert rig.sim.state()["joint_y"]["errors"]


def test_drives_that_a_dead_master_left_running_are_stopped():
    first = Rig.ready(sim={"drives": {"guarding_reaction": "warn"}}, at=(0.1, *MIDDLE[1:]))
    first.send(first.move_to((1.1, *MIDDLE[1:]), 20.0))
    first.run(3.0)
    first.engine.network.close()
    first.sim.advance_to(first.sim.time + 1.0)
    assert first.velocity[0] > 0.03
    second = Rig.started(simulator=first.sim)
    assert not any(second.powered)
    assert not second.velocity.any()


def test_a_reference_found_by_another_method_is_not_trusted():
    rig = Rig.started(sim={"drives": {"start_referenced": True}, **z(homing_method=35)})
    assert [axis.homed for axis in rig.supervisor.axes] == [True, True, False, True, True, True]


@pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")
def test_tshark_understands_every_frame_of_a_whole_run(tmp_path):
    rig = Rig()
    rig.sim.start_frame_log()
    rig.run_until(lambda: rig.state is State.DISABLED)
    rig.make_ready()
    rig.succeed(rig.move_to(TARGET, 1.5))
    rig.succeed(cmd.ProfileMove({0: 0.1}))
    rig.sim.inject("drive-fault")
    rig.run(0.3)
    rig.engine.shut_down()
    rig.run_until(lambda: rig.engine.finished)
    frames = rig.sim.take_frame_log()
    write_pcap(tmp_path / "run.pcap", frames)

    fields = [
        "can.flags.rtr",
        "canopen.function_code",
        "canopen.sdo.main_idx",
        "canopen.em.err_code",
    ]
    command = ["tshark", "-r", tmp_path / "run.pcap", "-d", "can.subdissector,canopen", "-Tfields"]
    command += [f"-e{field}" for field in (*fields, "_ws.malformed")]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    remote, functions, objects, errors, malformed = np.array(
        [line.split("\t") for line in output.splitlines()]
    ).T
    assert len(functions) == len(frames)
    data_frames = ~np.isin(remote, ["1", "True"])  # the dissector does not know guarding requests
    assert set(malformed[data_frames]) == {""}
    # NMT, SYNC and EMCY, TPDO1, RPDO1, both directions of SDO, and guarding.
    assert {int(code, 16) for code in functions[data_frames]} == {0, 1, 3, 4, 11, 12, 14}
    assert {"0x1a00", "0x100c", "0x6098", "0x607a"} <= set(objects)
    assert "0x4310" in errors


@pytest.mark.parametrize("interface", ["socketcan", SIMULATOR_INTERFACE])
def test_only_the_silence_of_simulated_drives_is_put_down_to_a_busy_pc(interface):
    rig = Rig.ready({"bus": {"interface": interface}})
    rig.sim.inject("cable-pulled")
    outcome = rig.do(rig.move_to((0.4, *rig.position[1:]), 2.0))
    assert "check the CAN cable" in outcome.message
    assert ("too busy" in outcome.message) == (interface == SIMULATOR_INTERFACE)
