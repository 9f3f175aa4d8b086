"""Control logic as step functions of command, state and time: no ROS, no CAN, no clock."""
