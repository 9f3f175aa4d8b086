import math

import pytest

from support.sim_master import Master

Z = 3


def test_enabling_needs_shutdown_first_and_the_right_enable_logic():
    master = Master()
    master.control(0x0F)
    assert master.status() & 0x4F == 0x40
    master = Master(enable_logic=0)
    master.control(0x06)
    assert master.status() & 0x24F == 0x40


@pytest.mark.parametrize(("coding", "bits"), [("festo", 0x1F), ("cia402", 0x08)])
def test_a_settled_fault_reads_as_configured(coding, bits):
    master = Master(fault_coding=coding)
    master.sim.inject("drive-fault")
    assert master.status() & 0x5F == bits


@pytest.mark.parametrize(
    ("word", "deceleration"), [(0x0B, 5.0), (0x07, 2.5), (0x06, 2.5), (0x00, 2.5)]
)
def test_quick_stop_brakes_and_the_other_commands_coast(word, deceleration):
    master = Master()
    master.cruise(500_000)
    master.control(word)
    start = master.truth()["position"]
    assert master.truth()["powered"] == (word == 0x0B)
    master.run(0.4)
    assert master.truth()["position"] - start == pytest.approx(0.125 / deceleration, abs=0.004)
    assert not master.truth()["powered"]


@pytest.mark.parametrize("mode", [1, 3, 6, 7])
def test_quick_stop_ends_in_switch_on_disabled_in_every_mode(mode):
    master = Master()
    master.write(0x607A_00, 500_000)
    master.write(0x60FF_00, 100_000)
    master.enable(mode)
    master.control(0x1F)
    master.run(0.3)
    master.control(0x1B)
    master.control(0x1F)
    master.run(0.1)
    assert (master.status() & 0x4F, master.truth()["velocity"]) == (0x40, 0)


@pytest.mark.parametrize(("when", "bits"), [("before", 0x27), ("after", 0x23)])
def test_set_points_wait_for_the_brake(when, bits):
    master = Master(brake_delay=0.2, enabled_reported=f"{when}_brake_delay")
    master.write(0x6060_00, 3, 1, Z)
    master.write(0x60FF_00, 50_000, node=Z)
    for word in (0x06, 0x07, 0x0F):
        master.control(word, Z)
    master.run(0.15)
    assert (master.status(Z) & 0x6F, master.truth(Z)["position"]) == (bits, 0.03)
    master.run(0.2)
    assert master.truth(Z)["velocity"] > 0.04


def test_z_stays_powered_while_its_brake_closes_and_does_not_sag():
    master = Master()
    master.enable(3, Z)
    master.control(0x06, Z)
    assert master.truth(Z)["powered"]
    master.run(1)
    assert (master.truth(Z)["powered"], master.truth(Z)["position"]) == (False, 0.03)


def test_without_a_brake_z_falls_onto_its_hard_stop():
    master = Master(has_brake=False)
    master.run(2)
    assert [(hit.joint, hit.position) for hit in master.sim.hard_stop_hits] == [
        ("joint_z", pytest.approx(0.828))
    ]


@pytest.mark.parametrize("dead_time", [0.001, 0.004])
@pytest.mark.parametrize("phase", [0.0, 0.0003, 0.0007])
def test_the_plant_lags_and_runs_fast_as_specified(dead_time, phase):
    master = Master(dead_time=dead_time)
    master.enable(3)
    master.run(phase)
    master.sim.start_frame_log()
    master.write(0x60FF_00, 100_000)
    master.run(0.5)
    since_command = master.sim.time - master.sim.take_frame_log()[0].time
    delay = 0.1 / 2 + dead_time + 2 * 0.8 / (math.tau * 40)
    expected = 0.04 + 0.1 * 1.002 * (since_command - delay)
    assert master.truth()["position"] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("variant", "true_sign", "reported_sign"),
    [
        ({"polarity": 0xC0}, -1, 1),
        ({"polarity": 0x80}, 1, -1),
        ({"motor_reversed": True}, -1, 1),
        ({"motor_reversed": True, "polarity": 0xC0}, 1, 1),
    ],
)
def test_polarity_and_wiring_set_the_directions(variant, true_sign, reported_sign):
    master = Master(**variant)
    master.cruise(20_000)
    assert master.truth()["velocity"] * true_sign > 0.019
    assert master.position() * reported_sign > 0


def test_the_factory_factors_mean_increments_and_rpm():
    master = Master(position_factor=[1, 1], velocity_factor=[4096, 1])
    master.cruise(60)
    assert master.truth()["velocity"] == pytest.approx(0.025 * 1.002, abs=1e-6)
    assert master.position() == pytest.approx(
        (master.truth()["position"] - 0.04) / 0.025 * 65536, abs=100
    )


def test_a_limit_switch_stops_the_axis_and_lets_it_drive_out():
    master = Master()
    master.cruise(-100_000)
    master.run(1)
    assert master.emergencies() == [0x8081]
    assert master.read(0x60FD_00) == 1
    master.reset_fault()
    master.write(0x60FF_00, 0)
    master.cruise(50_000)
    master.run(0.5)
    assert (master.emergencies(), master.read(0x60FD_00)) == ([0], 0)
    assert not master.sim.hard_stop_hits


def test_nothing_but_a_hard_stop_ends_the_travel_of_the_wrist():
    master = Master()
    master.cruise(90_000, node=5)
    master.run(2)
    (hit,) = master.sim.hard_stop_hits
    assert (hit.joint, math.degrees(hit.position)) == ("joint_roty", pytest.approx(100))


def test_the_same_seed_gives_the_same_frames():
    def frames(seed):
        master = Master(seed, pdo_mapping="labview")
        master.sim.start_frame_log()
        master.nmt(0x01)
        master.cruise(100_000)
        return master.sim.take_frame_log()

    assert frames(1) == frames(1) != frames(2)


def test_the_trace_has_a_row_for_each_millisecond_even_at_rest():
    sim = Master().sim
    sim.start_trace()
    sim.advance_to(2.5005)
    rows = sim.take_trace()
    assert len(rows) == 2500
    assert rows[-1] == (2.5, *sim.positions())
    assert sim.take_trace() == []


def test_a_resting_gantry_needs_no_ticks():
    master = Master()
    master.home()
    master.run(2)
    assert master.sim.clock.next_tick == math.inf
