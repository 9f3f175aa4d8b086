"""Planned moves, paths and programs, teaching, and the speed override.

Begin with node.py. It imports `nodes.shared`, and no other node.

- `motion/move` (`festo_gantry/Move`)
- `motion/follow_path` (`festo_gantry/FollowPath`)
- `motion/run_program` (`festo_gantry/RunProgram`)
- `motion/plan_route` (`festo_gantry/PlanRoute`): Send its segments to `motion/follow_path`.
- `motion/status` (`festo_gantry/MotionStatus`): Transient local.
- `motion/set_speed` (`festo_gantry/SetSpeed`)
- `motion/pause`, `motion/resume`, `motion/step` (`std_srvs/Trigger`): Resuming also releases the
  restart interlock.
- `markers` (`visualization_msgs/MarkerArray`): The workspace, and the running path or a route.
- `motion/get_pose` (`festo_gantry/GetPose`)
- `motion/teach` (`festo_gantry/Teach`)
- `motion/forget` (`festo_gantry/Forget`)
- `motion/list_taught` (`festo_gantry/ListTaught`)

A refusal is an aborted result with `refused` set. Goals neither queue nor replace each other: one
is refused while the robot is busy. Plans start from the commanded position, and any correction is
added on top.
"""

from festo_driver.support.moved import former_names

__getattr__ = former_names(__name__)
