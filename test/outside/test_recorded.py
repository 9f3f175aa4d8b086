"""What real programs sent, replayed in virtual time."""

import numpy as np
import pytest
from sensor_msgs.msg import JointState
from tf2_msgs.msg import TFMessage
from trajectory_msgs.msg import JointTrajectory

from festo_driver.messages.conversions import seconds_of
from support import real, samples
from support.goals import PATH, Controller, distance_from, near
from support.rig import PUNCTUAL


@pytest.mark.parametrize("planner", ["ompl", "pilz"])
@pytest.mark.parametrize("scaling", [1.0, 0.5, 0.1])
def test_moveits_plans_are_followed_in_their_own_time(planner, scaling):
    plans = samples.load(f"{planner}_{scaling}", JointTrajectory)
    assert len(plans) >= 4
    for label, _, plan in plans:
        times, points = real.points_of(plan)
        for config in (None, PUNCTUAL):
            rig = Controller.at(points[0], config=config)
            stamp = rig.sim.time + 0.05
            outcome = rig.wait(rig.start(plan, stamp=stamp))
            assert outcome.succeeded
            if not outcome.message.startswith("slowed for the end of the range"):
                break
            # Only the room for a stall may cost time, and it costs nothing of the path.
            assert distance_from(real.polyline(plan), rig.assert_smooth()[1]) < 0.25
        assert outcome.message == ""
        moments, positions = rig.assert_smooth()
        passed = np.column_stack([np.interp(times + stamp, moments, q) for q in positions.T])
        assert near(passed, points, PATH / 4)
        if label not in ("CIRC", "blend"):  # whose chords are no measure
            assert distance_from(real.polyline(plan), positions) < 0.25


@pytest.mark.parametrize("command", ["twist", "jog", "pose"])
def test_servos_windows_are_followed_to_their_end(command):
    windows = samples.load(f"servo_{command}", JointTrajectory)
    start, end = windows[0].message.points[0].positions, windows[-1].message.points[-1].positions
    rig = Controller.at(start)
    shift = rig.sim.time - windows[0].time
    for _, arrival, window in windows:
        rig.run_until(lambda due=arrival + shift: rig.sim.time >= due)
        ticket = rig.start(window, stamp=seconds_of(window.header.stamp) + shift, topic=True)
    assert rig.wait(ticket).succeeded
    rig.assert_smooth(0.75)
    assert abs(np.subtract(end, start)).max() > 0.05
    assert near(rig.position, end, PATH)


def test_robot_state_publishers_transforms_are_ours():
    (fixed,), moving, states = (
        [sample.message for sample in samples.load("robot_state_publisher", kind, label)]
        for kind, label in (
            (TFMessage, "tf_static"),
            (TFMessage, "tf"),
            (JointState, "joint_states"),
        )
    )
    assert (np.ptp([state.position for state in states], axis=0) > 0.2).all()
    assert real.distance_from_our_tf(fixed, zip(states, moving, strict=True)) < 1e-9
