"""Paths by name, taught poses and robot programs: see docs/programs.md.

A feature: it imports other features, the core and the ground, and no ROS.
"""
