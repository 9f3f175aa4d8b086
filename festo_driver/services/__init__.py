"""What the nodes do for a client, apart from ROS, so that `Robot.simulated()` does the same.

A feature: it imports other features, the core and the ground, and no ROS. It takes its time and
its threads from the link.
"""
