"""CANopen and CiA 402: frames, objects and counts. A drive's quirk belongs here.

Core: it imports the core and the ground, and no ROS.
"""
