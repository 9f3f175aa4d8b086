"""Each rule of the watch, at its threshold. test_watch.py has them at work on the simulator."""

import math

import pytest

from festo_driver.control.safety.watch import AxisWatch, HuntingWatch, Watch
from festo_driver.control.signals import HomingJob, ProfileJob
from support.axes import PERIOD, WALL, measure, standing
from support.rig import every_joint

BLOCKED = "is stalled or blocked, or its drive misses commands"
ASTRAY = f"{BLOCKED}, or needs tuning"


def x_watched(changes=None):
    config, axes, _ = standing(changes)
    return axes[0], AxisWatch(axes[0], config)


@pytest.mark.parametrize(
    ("commissioned", "limit", "name"),
    [(True, 0.66, "its hard limit"), (False, 0.066, "its cap before commissioning")],
)
def test_three_cycles_running_above_the_cap_are_a_fault(commissioned, limit, name):
    axis, watch = x_watched({"commissioned": commissioned})
    said = []
    for share in (1.01, 1.01, 0.99, 0.99, 0.99, 1.01, -1.01, -1.25):
        measure(axis, velocity=share * limit)
        said.append(watch.check(0.0))
    assert said == [""] * 7 + [f"moves at {limit * 1250:g} mm/s, faster than {name}"]
    axis.feedback.powered = False
    assert watch.check(0.0) == ""


@pytest.mark.parametrize(("end", "outwards"), [(0.0, -1), (1.18, 1)])
def test_an_axis_that_is_driven_out_of_its_range_is_a_fault_and_loses_its_homing(end, outwards):
    axis, watch = x_watched()
    measure(axis, end + outwards * 0.0019)
    assert (watch.check(0.0), axis.homed) == ("", True)
    measure(axis, end + outwards * 0.0021)
    axis.observer.measured = False
    assert (watch.check(0.0), axis.homed) == ("", True)
    axis.observer.measured = True
    assert watch.check(0.0) == "is 2.1 mm outside its range; home it again"
    assert (watch.check(0.0), axis.homed) == ("", False)


@pytest.mark.parametrize("job", [None, ProfileJob(0.1, 0.1, 1.0)])
def test_one_that_was_pushed_there_only_loses_its_homing(job):
    axis, watch = x_watched()
    axis.feedback.following, axis.command.job = False, job
    measure(axis, -0.01)
    assert (bool(watch.check(0.0)), axis.homed) == (bool(job), False)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_following_error_is_a_fault_if_it_is_large_or_lasts(sign):
    axis, watch = x_watched()
    steps = [(0.29, 0.0099), (5.0, 0.0009), (5.29, 0.0011), (5.295, 0.0101), (5.31, 0.0011)]
    said = []
    for now, error in steps:
        measure(axis, error=sign * error)
        said.append(watch.check(now))
    text = "following error of {} mm passes the limit of {} mm; check whether the axis " + BLOCKED
    assert said == ["", "", "", text.format(10.1, 10), text.format(1.1, 1)]
    axis.observer.measured = False
    assert watch.check(5.32) == ""
    axis.observer.measured, axis.feedback.following = True, False
    assert watch.check(5.33) == ""


def swings(peaks, gap=0.1):
    """Each peak is approached and left by smaller errors."""
    watch, found = HuntingWatch(), []
    for turn, peak in enumerate(peaks):
        errors = [share * peak * (-1) ** turn for share in (0.2, 1.0, 0.3)]
        found.append(max(watch.swing(5 + turn * gap, error) for error in errors))
    return found


def test_eight_swings_are_hunting_unless_they_die_down_or_are_slow():
    assert swings([1.0] * 10, gap=0.95) == [0.0] * 8 + [2.0] * 2
    assert swings([1.0] * 20, gap=1.05) == [0.0] * 20
    assert swings([3.0, 1.0, 9.0, 9.0, 9.0, 9.0, 1.0, 1.9, 9.0])[-1] == pytest.approx(2.9)
    assert swings([3.0, 1.0, 9.0, 9.0, 9.0, 9.0, 1.0, 1.7, 9.0])[-1] == 0.0
    assert swings([9.0] * 2 + [1.0] * 9)[-3:] == [0.0, 0.0, 2.0]


def oscillation(size, velocity=0.0, speeding_up=0.0, measured=True, turns=9, changes=None):
    axis, watch = x_watched(changes)
    axis.observer.measured, axis.reference.due_velocity = measured, velocity
    said = ""
    for turn in range(turns):
        axis.reference.velocity_to_send = velocity + speeding_up * (turn == 0)
        measure(axis, error=size * (-1) ** turn)
        said += watch.check(turn * PERIOD)
    return said


def test_only_swings_that_the_motion_does_not_explain_count():
    advice = "lower its gains kp, ki and kd, or check the drive's own tuning"
    assert oscillation(0.00011) == f"oscillates by 0.22 mm and does not settle; {advice}"
    assert not oscillation(0.00009)
    assert not oscillation(0.00011, measured=False)
    assert oscillation(0.00051, velocity=-0.05)
    assert not oscillation(0.00049, velocity=-0.05)
    assert oscillation(0.00081, velocity=-0.05, speeding_up=-0.01)
    assert not oscillation(0.00079, velocity=-0.05, speeding_up=-0.01)


def test_a_jolt_explains_less_and_less():
    assert not oscillation(0.0001 + 0.0003 * 0.37 * 0.99, speeding_up=0.01, turns=25 + 9)
    assert oscillation(0.0001 + 0.0003 * 0.37 * 1.01, speeding_up=0.01, turns=25 + 9)


# At 0.5 m/s: 15.7 mm until the drive hears of it, and 25 mm to brake.
WAY = 0.0407


def seen(x, velocity=0.5, error=0.002, job=None, changes=WALL, powered=True, located=True, **facts):
    config, axes, obstacles = standing(changes)
    measure(axes[0], x, velocity)
    measure(axes[2], error=error)
    axes[0].command.job, axes[0].needs_homing = job, facts.get("unhomed", False)
    axes[2].observer.measured = facts.get("measured", True)
    axes[5].located = located
    return Watch(axes, config, obstacles).whole_robot(powered)


def test_a_robot_that_is_off_its_path_is_stopped_while_it_can_still_keep_out():
    assert seen(0.7403 - WAY) == ""
    late = 0.7407 - WAY
    assert seen(late) == f"the robot was about to enter 'wall'; check whether joint_z {ASTRAY}"
    for excuse in ({"error": 0.0009}, {"measured": False}, {"powered": False}, {"located": False}):
        assert seen(late, **excuse) == ""
    assert seen(late, velocity=-0.5) == ""


def test_likewise_before_the_end_of_its_range():
    assert seen(WAY - 0.0018, -0.5, changes={}) == ""
    late = {"x": WAY - 0.0022, "velocity": -0.5, "changes": {}}
    assert seen(**late) == f"joint_x: was about to leave its range; check whether joint_z {ASTRAY}"
    assert seen(**late, unhomed=True) == ""
    assert seen(**late, job=ProfileJob(0.1, 0.5, 2.0)) == ""


def test_a_drive_that_moves_by_itself_is_watched_up_to_its_target():
    def with_job(job, x=0.72, velocity=0.5):
        return seen(x, velocity, error=0.0, job=job)

    said = with_job(HomingJob(0.5, 0.1, 2.0))
    assert said == f"the robot was about to enter 'wall'; check whether an axis {ASTRAY}"
    for target, stopped in ((0.74, False), (0.7191, False), (0.7189, True), (0.75, True)):
        assert bool(with_job(ProfileJob(target, 0.5, 2.0))) is stopped
    assert not with_job(ProfileJob(0.9, 0.5, 2.0), x=0.69)
    assert not with_job(ProfileJob(0.9, 0.5, 2.0), velocity=-0.5)


def test_allowances_count_from_the_shallowest_place_since_the_robot_was_in_our_hands():
    config, axes, obstacles = standing(WALL)
    watch = Watch(axes, config, obstacles)

    def at(depth, powered=True, located=True):
        measure(axes[0], 0.74 + depth)
        axes[5].located = located
        return watch.whole_robot(powered)

    entered = "the robot entered 'wall'"
    assert [at(-0.01), at(0.001), at(0.0019), at(0.0021)] == ["", "", "", entered]
    assert [at(0.01, powered=False), at(0.0114), at(0.0116)] == ["", "", entered]
    assert [at(0.02, located=False), at(0.005), at(0.0069), at(0.0071)] == ["", "", "", entered]


def test_each_axis_is_judged():
    config, axes, obstacles = standing()
    watch = Watch(axes, config, obstacles)
    measure(axes[4], error=0.005)
    assert [bool(each) for each in watch.each_axis(1.0)] == [False] * 4 + [True, False]


@pytest.mark.parametrize(
    ("gains", "resting", "step", "patience"),
    [
        ({"kp": 8.0, "tuned": True}, False, 2.1e-5, 0.9),
        ({"kp": 8.0, "tuned": False}, True, 2.1e-5, 0.9),
        ({"kp": 8.0, "tuned": False}, False, 2.1e-5, None),
        ({"kp": 8.0, "tuned": False}, False, 3e-6, 0.3),
        ({"kp": 1.0, "tuned": True}, True, -2.1e-5, 4.3),
    ],
)
def test_a_weak_loop_gets_more_time_while_its_axis_moves(gains, resting, step, patience):
    axis, watch = x_watched(every_joint(gains=gains))
    axis.reference.resting, times = resting, [0.0625 * count for count in range(1, 80)]
    faults = []
    for count, now in enumerate(times):
        measure(axis, 0.5 + count * step, error=0.002)
        faults += [now] * bool(watch.check(now))
    assert faults[:1] == ([pytest.approx(patience + 0.06, abs=0.065)] if patience else [])


@pytest.mark.parametrize(("share", "hunts"), [(0.99, False), (1.01, True)])
def test_on_a_weak_loop_a_jolt_explains_for_longer(share, hunts):
    size = 0.0001 + 0.0003 * math.exp(-25 * PERIOD / 0.35) * share
    weak = every_joint(gains={"kp": 8.0})
    assert bool(oscillation(size, speeding_up=0.01, turns=25 + 9, changes=weak)) == hunts


@pytest.mark.parametrize("diagnose", [True, False])
def test_only_the_first_following_error_is_diagnosed(diagnose):
    config, axes, obstacles = standing()
    watch = Watch(axes, config, obstacles)
    for count in range(60):
        for axis in axes[1:3]:
            measure(axis, 0.3 + 0.08 * count * PERIOD, error=0.02 * (count == 59))
            axis.observer.sample, axis.observer.sample_time = axis.observer.position, count * PERIOD
            axis.command.velocity = 0.1
        problems = watch.each_axis(count * PERIOD, diagnose)
    assert ["wrong scale, at 80%" in each for each in problems[1:3]] == [diagnose, False]
    assert BLOCKED in problems[2]
