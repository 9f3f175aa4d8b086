"""Messages for steering the robot live."""

import numpy as np
from geometry_msgs.msg import TwistStamped, Vector3
from numpy.typing import ArrayLike

from festo_driver.errors import Refused


def vector_message(values: ArrayLike, what: str) -> Vector3:
    try:
        x, y, z = np.asarray_chkfinite(values, float).reshape(3).tolist()
    except (TypeError, ValueError):
        raise Refused(f"{what} must be three finite numbers, not {values!r:.60}") from None
    return Vector3(x=x, y=y, z=z)


def twist_message(linear: ArrayLike, angular: ArrayLike, frame: str) -> TwistStamped:
    """Unstamped, so that the sender's clock does not matter."""
    message = TwistStamped()
    message.header.frame_id = str(frame)
    message.twist.linear = vector_message(linear, "linear")
    message.twist.angular = vector_message(angular, "angular")
    return message
