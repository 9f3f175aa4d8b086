"""The process that owns the bus and the clock, and the link to it. Begin with engine.py.

Core: it imports the core and the ground, and no ROS.
"""
