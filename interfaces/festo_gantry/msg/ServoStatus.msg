# What a stream is doing. Published on every change.

std_msgs/Header header
bool active      # a stream is moving the robot, or braking it
string limit     # what holds it back, such as "range of joint_x"; empty for nothing
string dropped   # why the last command was dropped; empty again after a good one
