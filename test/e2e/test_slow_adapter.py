"""A stack in real time whose CAN adapter hands every answer over late."""

import time

import numpy as np
from sensor_msgs.msg import JointState

from festo_driver.messages.conversions import seconds_of
from support.live import LIVE, LiveStack
from support.rig import MIDDLE


def test_joint_states_carry_the_time_of_the_measurement():
    delay, there = 1.6 * LIVE["cycle"]["period"], [0.7, *MIDDLE[1:]]
    with LiveStack(sim={"adapter": {"delay": delay}}) as stack:
        stack.festo("ready")
        stack.sim.start_trace()
        with stack.ros.listening(JointState, "joint_states") as messages:
            stack.robot.follow_trajectory([2.0], [there])
        stack.arrives(there)
        times, x = np.array(stack.sim.take_trace())[:, :2].T
    moving = [message for message in messages if message.velocity[0] > 0.05]
    stamps = np.array([seconds_of(message.header.stamp) for message in moving])
    truth = np.interp(stamps - time.time() + time.monotonic(), times, x)
    late = (truth - [message.position[0] for message in moving]) / [m.velocity[0] for m in moving]
    assert abs(np.median(late)) < delay / 4
