"""Another node's frames."""

import contextlib
import time

from tf2_msgs.msg import TFMessage

from festo_driver.messages.conversions import time_message, transform_message
from support.live import latched
from support.streaming import repeating


def transform(frame, parent, pose, stamp=0.0):
    message = transform_message(frame, parent, pose)
    message.header.stamp = time_message(stamp)
    return TFMessage(transforms=[message])


def fix(stack, frame, parent, pose):
    stack.ros.publisher(TFMessage, "/tf_static", latched()).publish(transform(frame, parent, pose))


@contextlib.contextmanager
def moving(stack, frame, parent, pose_at):
    """Published 30 times a second. `pose_at` takes the seconds since the block began."""
    publisher, began = stack.ros.publisher(TFMessage, "/tf"), time.time()

    def publish():
        now = time.time()
        publisher.publish(transform(frame, parent, pose_at(now - began), now))

    with repeating(publish, 1 / 30):
        yield
