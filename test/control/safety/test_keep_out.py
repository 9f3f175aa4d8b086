"""No motion source takes the tool or the column into a box or the floor."""

import numpy as np
import pytest

from festo_driver.cell.model import gantry_of
from festo_driver.control import commands as cmd
from festo_driver.control.commands import Ending
from festo_driver.control.safety.obstacles import GRAZE, Obstacles
from festo_driver.errors import Refused
from support.rig import PLANNING, Rig, make_config, peak_acceleration, per_axis, waypoints

# A thin wall across X at joint_x = 0.79, as high as the tool is at joint_z = 0.42.
WALL = {"lower": (0.2, -0.3, 0.0), "upper": (0.201, 0.3, 0.6)}
WORKSPACE = {"workspace": {"floor": 0.3, "keep_out": {"wall": WALL}}}
CONFIG = make_config(WORKSPACE)
OBSTACLES = Obstacles(CONFIG, gantry_of(CONFIG))
LOW, BEYOND = (0.3, 0.6, 0.55, 0, 0, 0), (1.1, 0.6, 0.55, 0, 0, 0)
CONTACT = 0.74  # joint_x at which the tool touches the wall


def watched(at=LOW):
    rig = Rig.ready(WORKSPACE, at=at)
    rig.gaps = []
    rig.on_tick.append(lambda: rig.gaps.append(OBSTACLES.clearance(rig.position)[0]))
    return rig


def keep_sending(rig, command, seconds):
    for _ in range(round(seconds / 0.024)):
        rig.send(command)
        rig.run(0.02)


def test_a_trajectory_through_a_box_is_refused_by_name_before_anything_moves():
    rig = watched()
    assert "would enter 'wall'" in rig.do(rig.move_to(BEYOND, 3.0)).message
    goal = rig.goal(waypoints([0.0, 1.0, 4.0], [LOW, LOW, BEYOND]))
    with pytest.raises(Refused, match=r"would enter 'wall' with the tool at \(150"):
        OBSTACLES.check_spline(goal.spline, (), LOW)
    assert rig.position == pytest.approx(LOW, abs=2e-5)


def test_the_cycle_itself_brakes_a_trajectory_that_no_node_checked():
    rig = watched()
    outcome = rig.do(rig.goal(waypoints([0.0, 1.0, 3.2], [LOW, LOW, BEYOND])))
    assert (outcome.ending, "'wall'" in outcome.message) == (Ending.OFF_PATH, True)
    assert min(rig.gaps) > 0


def test_a_trajectory_over_the_box_runs():
    rig = watched()
    over = [(0.3, 0.6, 0.3, 0, 0, 0), (1.1, 0.6, 0.3, 0, 0, 0), BEYOND]
    rig.succeed(rig.goal(waypoints([1.5, 4.0, 5.5], over)))
    assert min(rig.gaps) > 0


def test_a_profile_move_into_a_box_or_the_floor_is_refused_on_the_fly_too():
    rig = watched()
    assert "'wall'" in rig.do(cmd.ProfileMove({0: 1.1})).message
    assert "'floor'" in rig.do(cmd.ProfileMove({2: 0.75})).message
    running = rig.send(cmd.ProfileMove({0: 0.7}))
    rig.run(0.4)
    assert "'wall'" in rig.do(cmd.ProfileMove({0: 1.1})).message
    assert rig.wait(running).succeeded


@pytest.mark.parametrize(
    "command",
    [
        cmd.Twist("test", (2.0, 0.0, 0.0, 0.0, 0.0, 0.0)),
        cmd.Stream("test", {}, {0: 0.5}),
        cmd.Stream("test", {0: 1.1}, {}),
        cmd.Stream("test", dict(enumerate(map(float, BEYOND))), {}, together=True),
    ],
)
def test_a_stream_slows_to_a_stop_at_a_box_and_can_move_back(command):
    rig = watched()
    rig.sim.start_trace()
    keep_sending(rig, command, 2.5)
    assert min(rig.gaps) > 0
    assert rig.position[0] == pytest.approx(CONTACT, abs=0.002)
    assert rig.engine.snapshot().limit == "keep-out wall"
    assert (peak_acceleration(*rig.trace()) < 1.05 * PLANNING["acceleration"]).all()
    keep_sending(rig, cmd.Twist("test", (-0.1, 0.05, 0.0, 0.0, 0.0, 0.0)), 0.5)
    assert rig.velocity[0] == pytest.approx(-0.1, abs=1e-3)


def test_a_move_from_inside_a_box_may_slide_or_leave_but_go_no_deeper():
    rig = watched((0.76, 0.6, 0.55, 0, 0, 0))
    assert "deeper into 'wall'" in rig.do(cmd.ProfileMove({0: 0.77})).message
    rig.succeed(cmd.ProfileMove({1: 0.7}))
    rig.succeed(rig.move_to((0.6, 0.7, 0.55, 0, 0, 0), 1.0))
    assert rig.gaps[-1] > 0


def test_a_robot_that_stands_in_a_box_can_leave_but_go_no_deeper():
    rig = watched((0.76, 0.6, 0.55, 0, 0, 0))
    keep_sending(rig, cmd.Twist("test", (0.1, 0.0, 0.0, 0.0, 0.0, 0.0)), 0.5)
    assert rig.position[0] == pytest.approx(0.76, abs=2e-5)
    keep_sending(rig, cmd.Twist("test", (-0.1, 0.0, 0.0, 0.0, 0.0, 0.0)), 0.5)
    assert rig.gaps[-1] > 0


@pytest.mark.parametrize("seed", range(10))
def test_random_streams_never_touch_an_obstacle(seed):
    random, rig = np.random.default_rng(seed), watched((0.6, 0.6, 0.5, 0, 0, 0))
    for _ in range(8):
        values = (random.normal(size=6) * (0.3, 0.3, 0.2, 1, 1, 1) + (0.2, 0, 0, 0, 0, 0)).tolist()
        target = dict(enumerate((random.normal(size=6) * 0.3 + (0.8, 0.6, 0.6, 0, 0, 0)).tolist()))
        commands = [
            cmd.Twist("test", tuple(values)),
            cmd.Stream("test", {}, dict(enumerate(values))),
            cmd.Stream("test", target, {}, together=bool(seed % 2)),
        ]
        command = commands[random.integers(3)]
        offset = random.normal(size=6) * per_axis(10, 3) * (seed > 4)
        for _ in range(random.integers(4, 40)):
            rig.send(cmd.Correct("test", tuple(offset.tolist())))
            keep_sending(rig, command, 0.024)
    rig.run(0.6)
    assert rig.supervisor.ready
    assert min(rig.gaps) > 0


def test_a_correction_cannot_push_the_tool_into_a_box():
    push = cmd.Correct("test", (0.01, 0.0, 0.0, 0.0, 0.0, 0.0))
    rig = watched((CONTACT - 0.004, *LOW[1:]))
    keep_sending(rig, push, 1.5)
    assert min(rig.gaps) > 0

    rig = watched()
    goal = rig.send(rig.move_to((CONTACT - 0.004, *LOW[1:]), 2.0))
    keep_sending(rig, push, 3.0)
    assert "as corrected" in rig.outcomes[goal].message
    assert min(rig.gaps) > 0


def shift_x(metres):
    return cmd.Correct("test", (metres, 0.0, 0.0, 0.0, 0.0, 0.0))


def test_a_correction_that_grows_slowly_stops_just_short_of_a_box():
    rig = watched((CONTACT - 0.003, *LOW[1:]))
    for offset in np.linspace(0, 0.01, 80):
        keep_sending(rig, shift_x(offset), 0.024)
    assert 0 < min(rig.gaps) < 0.0015


def test_a_fading_correction_does_not_let_the_tool_sink_into_a_box():
    rig = watched((CONTACT - 0.003, *LOW[1:]))
    for _ in range(50):
        rig.send(shift_x(-0.01))
        keep_sending(rig, cmd.Twist("test", (0.05, 0.0, 0.0, 0.0, 0.0, 0.0)), 0.024)
    rig.run(3.5)
    assert 0 < min(rig.gaps) < 0.0015


@pytest.mark.parametrize("delay", [0.3, 0.4, 0.5])
def test_a_correction_does_not_use_up_the_room_that_a_stream_needs_for_braking(delay):
    rig, into_the_wall = watched((0.5, *LOW[1:])), cmd.Stream("test", {0: 1.1}, {})
    keep_sending(rig, into_the_wall, delay)
    for _ in range(30):
        rig.send(shift_x(0.01))
        keep_sending(rig, into_the_wall, 0.024)
    assert rig.supervisor.ready
    assert min(rig.gaps) > 0


def test_a_slow_corrected_trajectory_does_not_creep_into_a_box():
    rig = watched((CONTACT - 0.004, *LOW[1:]))
    goal = rig.send(rig.move_to((CONTACT - 0.0005, *LOW[1:]), 5.0))
    keep_sending(rig, shift_x(0.002), 5.3)
    assert rig.outcomes[goal].ending is Ending.OFF_PATH
    assert min(rig.gaps) > -GRAZE - 1e-4


@pytest.mark.parametrize("start", [0.55, 0.552, 0.554])
def test_a_tool_of_no_width_does_not_slip_through_a_thin_wall_at_speed(start):
    needle = {"workspace": {**WORKSPACE["workspace"], "tool_radius": 0, "column_half_width": 0}}
    rig = Rig.ready(needle, at=(start, *LOW[1:]))
    keep_sending(rig, cmd.Stream("test", {0: 1.1}, {}), 1.2)
    assert rig.position[0] < 0.79
