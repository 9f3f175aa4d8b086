"""The simulator from our side: a robot in virtual time, and the way to a running simulator.

A feature: it imports other features, the core and the ground, and no ROS.
"""
