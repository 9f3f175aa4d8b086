# Offsets for each joint, in the order of joint_states, after bounding and rate limiting.

std_msgs/Header header
float64[6] applied
float64[6] preview   # what the senders that only listen would add
