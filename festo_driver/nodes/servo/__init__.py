"""Live twists, poses and jogs, corrections, and the guarded move.

Begin with node.py. It imports `nodes.shared`, and no other node.

- `servo/twist` (`geometry_msgs/TwistStamped`): The velocity of tool0 in the axes of any frame,
  base_link by default. For a frame on the tool, that frame's own velocity.
- `servo/pose` (`geometry_msgs/PoseStamped`): Of tool0, approached at the planning limits with no
  wrist flip. Repeat it until the robot is there. In a frame on the robot it needs its picture's
  stamp, up to a minute old; stamped anew, it would move on with the camera.
- `servo/joint_jog` (`control_msgs/JointJog`): `velocities` for any of the joints.
- `servo/status` (`festo_gantry/ServoStatus`): Transient local.
- `servo/guarded_move` (`festo_gantry/GuardedMove`): It also fails if the sensor does not appear in
  5 s, sends NaN or stale stamps or starts past the threshold, or if a limit holds the robot for 2
  s.
- `hardware/joint_commands` (`sensor_msgs/JointState`): From stock ros2_control, with our
  controllers off. NaN is not commanded.
- `correction/cartesian` (`geometry_msgs/PoseStamped`): A shift and a turn, with a frame as for a
  twist. Exact only to first order.
- `correction/joints` (`sensor_msgs/JointState`): `position` for any of the joints. The two topics
  add up.
- `correction/state` (`festo_gantry/CorrectionState`): With the node's parameter `listen_only`,
  offsets appear in `preview` and move nothing.

A stream starts with its first command that is not zero, if the robot is ready and idle. While it
runs, goals and other senders are refused, and do not start when it ends; nor does a stream that a
goal kept out. A command is dropped if its stamp is further from now than `cycle.stream_timeout`
(zero means now), or if it has NaN, an unknown joint, an unknown or stale frame, a zero quaternion
or a pose over 1 m out of reach. The speed override does not apply.

Goals are judged against their corrected target, and aborted if that is out of range or the way
enters a box. Of two publishers on a correction topic, the first counts until it sends zero or times
out. A stop freezes the offset and holds its senders until they send zero, the operator resumes, or
the next trajectory or stream starts; if all stay away, it becomes part of the position. Homing and
profile moves take no corrections.
"""

from festo_driver.support.moved import former_names

__getattr__ = former_names(__name__)
