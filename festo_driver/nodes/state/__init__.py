"""robot_description and TF.

Begin with node.py. It imports `nodes.shared`, and no other node.

- `robot_description` (`std_msgs/String`): Transient local.
- `/tf`, `/tf_static` (`tf2_msgs/TFMessage`): Also read, for other nodes' frames. Taught frames and
  tools are static; a forgotten one hangs on the frame `forgotten`.
"""
