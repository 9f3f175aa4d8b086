"""Inputs for steering by hand. Each is a sender of its own to the cycle.

Begin with node.py. It imports `nodes.shared`, and no other node.

- `cmd_vel` (`geometry_msgs/Twist`): Or TwistStamped. 1 m/s and 2 rad/s are full deflection.
- `joy` (`sensor_msgs/Joy`): As from game_controller_node, with an `autorepeat_rate` of 10 Hz or
  more and no `sticky_buttons`.
- `teleop/marker/feedback` (`visualization_msgs/InteractiveMarkerFeedback`): With the rest of RViz's
  protocol under `teleop/marker`. If RViz dies in a drag, the robot brakes after 3 s.

It runs only with `festo teleop` or teleop.launch.py.
"""
