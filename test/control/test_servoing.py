"""Twists and poses, streamed, judged on the true pose of the tool."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from festo_driver.cell.model import gantry_of, mounts_of
from festo_driver.control import commands as cmd
from festo_driver.control.commands import Ending
from festo_kinematics import pose_from_xyz_rpy
from festo_kinematics.servoing import jacobian_at, nearest_joints
from support.rig import LOWER, MIDDLE, PLANNING, SHIPPED, UPPER, Rig, peak_acceleration, per_axis

GANTRY = gantry_of(SHIPPED)
TILTED = (0.5, 0.5, 0.3, 0.4, 0.7, -0.3)


def steer(rig, seconds, twist, frame=None, rate=50):
    mount = frame and tuple(mounts_of(SHIPPED)[frame].ravel())
    end, due = rig.sim.time + seconds, rig.sim.time
    while rig.sim.time < end:
        while due <= rig.sim.time:
            ticket = rig.send(cmd.Twist("test", tuple(map(float, twist)), mount))
            due += 1 / rate
        rig.tick()
    return ticket


def true_twist(rig, frame=None):
    """From two true poses, so that it shares no Jacobian with the driver."""
    mount = mounts_of(SHIPPED)[frame] if frame else np.eye(4)
    before, after = (GANTRY.forward(rig.position + rig.velocity * t) @ mount for t in (0, 1e-6))
    turn = Rotation.from_matrix(after[:3, :3] @ before[:3, :3].T).as_rotvec()
    axes = before[:3, :3].T if frame else np.eye(3)
    return np.concatenate((axes @ (after[:3, 3] - before[:3, 3]), axes @ turn)) / 1e-6


@pytest.mark.parametrize("frame", [None, "tool0", "camera"])
def test_a_twist_is_followed_in_the_frame_that_it_names(frame):
    rig, twist = Rig.ready(at=TILTED), (0.1, -0.05, 0.04, 0.1, -0.15, 0.2)
    steer(rig, 0.6, twist, frame)
    assert true_twist(rig, frame) == pytest.approx(twist, abs=0.006)
    assert rig.engine.snapshot().limit == ""


@pytest.mark.parametrize("rate", [5, 30, 500])
def test_any_rate_gives_even_motion_within_the_planning_limits(rate):
    rig = Rig.ready(at=(0.1, *MIDDLE[1:]))
    rig.sim.start_trace()
    steer(rig, 0.5, (0.3, 0, 0, 0, 0, 0), rate=rate)
    speeds = []
    rig.on_tick.append(lambda: speeds.append(rig.velocity[0]))
    steer(rig, 1.2, (0.3, 0, 0, 0, 0, 0), rate=rate)
    assert speeds == pytest.approx([0.3] * len(speeds), abs=1e-3)
    rig.run(0.2 + 0.3)
    assert abs(rig.velocity).max() < 1e-3
    assert (peak_acceleration(*rig.trace()) < 1.05 * PLANNING["acceleration"]).all()


def test_a_twist_changes_the_frames_on_the_bus_in_the_next_cycle():
    rig = Rig.ready()
    rig.run(0.1)
    rig.sim.advance_to(rig.engine.pacer.due)
    rig.sim.start_frame_log()
    rig.send(cmd.Twist("test", (0.1, 0.0, 0.0, 0.0, 0.0, 0.0)))
    rig.tick()
    rig.sim.advance_to(rig.engine.pacer.due)
    (frame,) = (frame for frame in rig.sim.take_frame_log() if frame.can_id == 0x201)
    assert int.from_bytes(frame.data[2:6], "little", signed=True) > 100


def test_excess_speed_is_scaled_with_its_direction_kept_from_the_first_step():
    rig = Rig.ready(at=(0.1, 0.1, 0.1, 0, 0, 0))
    start = rig.position
    steer(rig, 1.0, (3.0, -1.5, -0.3, 0, 0, 0))
    assert true_twist(rig)[:3] == pytest.approx([0.5, -0.25, -0.05], abs=2e-3)
    moved = (rig.position - start)[:3]
    assert moved / moved[0] == pytest.approx([1, 0.5, 0.1], abs=1e-3)
    assert rig.engine.snapshot().limit == "speed of joint_x"


def test_tool_down_it_translates_and_turns_at_full_speed_even_past_the_end_of_rotx():
    rig, twist = Rig.ready(at=(0.1, 0.5, 0.3, 0, 0, 2.0)), (0.5, 0.1, 0.0, 0.0, 0.0, -1.5)
    steer(rig, 0.4, twist)
    for _ in range(10):
        steer(rig, 0.12, twist)
        assert true_twist(rig) == pytest.approx(twist, abs=0.02)
        assert rig.engine.snapshot().limit == ""
    assert rig.position[3] > 0.5
    assert abs(rig.position[4]) < 1e-4


def test_tool_down_only_the_impossible_tilt_is_left_out():
    roty_axis = GANTRY.jacobian(MIDDLE)[3:, 4]
    across = np.cross(roty_axis, (0, 0, 1))
    rig = Rig.ready()
    steer(rig, 0.5, (0.1, 0, 0, *(0.3 * across + (0, 0, 0.0))))
    assert true_twist(rig) == pytest.approx((0.1, 0, 0, 0, 0, 0), abs=2e-3)
    assert rig.engine.snapshot().limit == "tilt at the singularity"
    steer(rig, 0.5, (0, 0, 0, *(0.3 * roty_axis)))
    assert true_twist(rig) == pytest.approx((0, 0, 0, *(0.3 * roty_axis)), abs=5e-3)


def test_it_slows_to_a_stop_on_its_line_at_a_joint_limit_and_can_move_back():
    rig = Rig.ready(at=(0.9, 0.5, 0.3, 0, 0, 0))
    rig.sim.start_trace()
    steer(rig, 2.0, (0.5, -0.25, 0, 0, 0, 0))
    times, positions = rig.trace()
    assert positions[:, 0].max() < UPPER[0] + 2e-5
    assert rig.position[:2] == pytest.approx([1.18, 0.64], abs=2e-4)
    assert (peak_acceleration(times, positions) < 1.05 * PLANNING["acceleration"]).all()
    assert rig.engine.snapshot().limit == "range of joint_x"
    steer(rig, 0.5, (-0.1, 0, 0, 0, 0, 0))
    assert rig.velocity[0] == pytest.approx(-0.1, abs=1e-3)


def test_it_moves_along_an_end_of_travel_although_the_twist_is_not_quite_parallel():
    rig = Rig.ready(at=(0.5, 0.5, 0.0, 0, 0, 0))
    steer(rig, 0.5, (0.1, 0, 0.0002, 0, 0, 0))
    assert rig.velocity[0] == pytest.approx(0.1, abs=1e-3)
    assert rig.position[2] > -2e-5


def test_zero_twists_neither_block_a_goal_nor_disturb_it():
    rig = Rig.ready()
    steer(rig, 0.3, (0.1, 0, 0, 0, 0, 0))
    steer(rig, 0.3, (0,) * 6)
    goal = rig.send(rig.move_to(TILTED, 1.5))
    steer(rig, 2.0, (0,) * 6)
    assert rig.outcomes[goal].succeeded
    assert rig.engine.status().last_refusal == ""


def test_a_second_sender_waits_until_the_first_is_done():
    rig = Rig.ready()
    steer(rig, 0.3, (0.1, 0, 0, 0, 0, 0))
    assert rig.do(cmd.Stream("other", {}, {1: 0.1})).ending is Ending.REFUSED


@pytest.mark.parametrize("seed", range(8))
def test_random_twists_pass_no_limit(seed):
    random = np.random.default_rng(seed)
    rig = Rig.ready(at=random.uniform(LOWER, UPPER) * (1, 1, 1, 1, seed % 2, 1))
    rig.sim.start_trace()
    for _ in range(8):
        twist = random.normal(size=6) * (0.6, 0.6, 0.6, 1, 1, 2) * (random.random(6) < 0.6)
        steer(rig, random.uniform(0.05, 1.0), twist, random.choice([None, "tool0", "camera"]))
    times, positions = rig.trace()
    assert rig.supervisor.ready
    assert (np.maximum(LOWER - positions, positions - UPPER) < per_axis(0.1, 0.03)).all()
    assert (peak_acceleration(times, positions) < [j.hard.acceleration for j in SHIPPED.axes]).all()


def test_the_jacobian_of_a_mounted_frame_matches_its_motion():
    mount = pose_from_xyz_rpy((0.1, -0.2, 0.05), (0.3, -0.5, 1.0))
    q, rates = np.array(TILTED), np.array((0.1, 0.2, -0.3, 0.4, -0.5, 0.6))
    step = np.linalg.inv(GANTRY.forward(q) @ mount) @ GANTRY.forward(q + rates * 1e-7) @ mount
    twist = np.concatenate((step[:3, 3], Rotation.from_matrix(step[:3, :3]).as_rotvec())) / 1e-7
    assert jacobian_at(GANTRY, q, mount) @ rates == pytest.approx(twist, abs=1e-6)


def test_a_streamed_pose_near_the_seed_is_solved_exactly_on_the_same_branch():
    random = np.random.default_rng(0)
    for q in random.uniform(LOWER * 0.8, UPPER * 0.8, (300, 6)):
        if abs(q[4]) > 0.02:
            seed = q + random.uniform(-0.3, 0.3, 6)
            assert nearest_joints(GANTRY, GANTRY.forward(q), seed)[0] == pytest.approx(q, abs=1e-9)


def test_noise_on_an_upright_pose_does_not_swing_the_wrist_but_a_real_tilt_does():
    def solve(roll, pitch):
        pose = GANTRY.forward(MIDDLE) @ pose_from_xyz_rpy((0, 0, 0), (roll, pitch, 0))
        q, left_out = nearest_joints(GANTRY, pose, np.array(MIDDLE))
        assert GANTRY.forward(q)[:3, 3] == pytest.approx(pose[:3, 3])
        return q, left_out, abs(GANTRY.forward(q) - pose).max()

    q, left_out, _ = solve(0.005, 0.005)
    assert (abs(q[3:]).max() < 0.01, left_out) == (True, True)
    q, left_out, error = solve(0.3, 0.0)
    assert (abs(q[3]) == pytest.approx(np.pi / 2), left_out, error < 1e-9) == (True, False, True)


def keep_sending(rig, seconds, *commands):
    for _ in range(round(seconds / 0.024)):
        for command in commands:
            rig.send(command(rig.sim.time) if callable(command) else command)
        rig.run(0.02)


FORWARD = cmd.Twist("test", (0.1, 0.0, 0.0, 0.0, 0.0, 0.0))
RESTING_JOYSTICK = cmd.Twist("joy", (0.0,) * 6)


def test_a_resting_joystick_does_not_let_another_sender_restart_after_a_stop():
    rig = Rig.ready()
    keep_sending(rig, 0.3, FORWARD, RESTING_JOYSTICK)
    rig.send(cmd.Stop())
    keep_sending(rig, 1.0, FORWARD, RESTING_JOYSTICK)
    assert abs(rig.velocity).max() < 1e-3
    keep_sending(rig, 0.4, FORWARD, cmd.Twist("joy", (0.0, 0.0, 0.05, 0.0, 0.0, 0.0)))
    assert abs(rig.velocity[:3]) == pytest.approx([0, 0, 0.05], abs=1e-3)


def test_a_target_that_sweeps_past_the_stopped_robot_does_not_restart_it():
    def swaying(time):
        return cmd.Stream("test", {0: 0.5 + 0.002 * np.sin(3 * time)}, {})

    rig = Rig.ready()
    keep_sending(rig, 1.0, swaying)
    rig.send(cmd.Stop())
    keep_sending(rig, 0.3, swaying)
    stopped = rig.position
    keep_sending(rig, 2.5, swaying)
    assert rig.position == pytest.approx(stopped, abs=2e-5)
    keep_sending(rig, 0.6, cmd.Stream("test", {0: stopped[0]}, {}))
    keep_sending(rig, 0.6, cmd.Stream("test", {0: 0.51}, {}))
    assert rig.position[0] == pytest.approx(0.51, abs=1e-4)


def test_a_slow_sender_that_a_long_timeout_allows_does_not_restart_after_a_stop():
    rig = Rig.ready({"cycle": {"stream_timeout": 1.0}})
    steer(rig, 0.9, FORWARD.values, rate=1.1)
    rig.send(cmd.Stop())
    steer(rig, 2.5, FORWARD.values, rate=1.1)
    assert abs(rig.velocity).max() < 1e-3


def test_refused_goals_and_senders_do_not_disturb_a_stream():
    rig = Rig.ready()
    keep_sending(rig, 0.8, FORWARD, cmd.Stream("other", {}, {1: 0.1}), cmd.ProfileMove({1: 0.6}))
    assert rig.velocity[:2] == pytest.approx([0.1, 0], abs=1e-3)


@pytest.mark.parametrize(
    "command",
    [
        cmd.Stream("test", {6: 0.1}, {}),
        cmd.Stream("test", {}, {-1: 0.1}),
        cmd.Twist("test", FORWARD.values, (1.0,)),
        cmd.Twist("test", FORWARD.values, (0.0,) * 16),
        cmd.Twist("test", FORWARD.values, (np.nan,) * 16),
        cmd.Correct("test", FORWARD.values, True, (0.0,) * 16),
    ],
)
def test_a_malformed_command_is_refused_and_the_cycle_runs_on(command):
    rig = Rig.ready()
    assert rig.do(command).ending is Ending.REFUSED
    rig.run(0.1)
    assert rig.position == pytest.approx(MIDDLE, abs=2e-5)
