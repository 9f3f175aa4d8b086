"""The kinematic model, spoken to in ROS messages."""

from collections.abc import Sequence

from geometry_msgs.msg import PoseStamped

from festo_driver.control.paths.spline import Array
from festo_driver.messages.conversions import matrix_of, pose_message
from festo_driver.nodes.shared.runtime import Runtime, monotonic_of
from festo_driver.services.kinematics import Kinematics


class Solver(Kinematics):
    def __init__(self, runtime: Runtime) -> None:
        super().__init__(runtime.config, runtime.link, runtime.frames)

    def in_base(self, pose: PoseStamped) -> Array:
        """With its frame where that was at the stamp."""
        frame = self.frames.pose(pose.header.frame_id, time=monotonic_of(pose.header.stamp))
        return frame @ matrix_of(pose.pose)

    def forward(self, positions: Sequence[float], link: str, base: str = "") -> PoseStamped:
        message = PoseStamped(pose=pose_message(self.pose_of(positions, link, base)))
        message.header.frame_id = base or self.config.frame_prefix + "base_link"
        return message

    def inverse(self, pose: PoseStamped, seed: Sequence[float], link: str) -> Array:
        return self.solutions(self.in_base(pose), seed, link)
