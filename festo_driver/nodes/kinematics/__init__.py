"""Forward and inverse kinematics and the Jacobian, with our service types and MoveIt's.

Begin with node.py. It imports `nodes.shared`, and no other node.

- `kinematics/forward` (`festo_gantry/ForwardKinematics`)
- `kinematics/inverse` (`festo_gantry/InverseKinematics`)
- `kinematics/jacobian` (`festo_gantry/Jacobian`)
- `kinematics/pose_at` (`festo_gantry/PoseAt`): A frame's pose at a picture's stamp.
- `kinematics/compute_fk` (`moveit_msgs/GetPositionFK`): Where moveit_msgs is installed.
- `kinematics/compute_ik` (`moveit_msgs/GetPositionIK`): Likewise. One pose in base_link or dh_base,
  without constraints; the solution nearest the seed. `avoid_collisions` knows only the floor and
  the keep-out boxes.
"""

from festo_driver.support.moved import former_names

__getattr__ = former_names(__name__)
