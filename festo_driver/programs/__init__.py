"""Paths by name, taught poses and robot programs: see docs/how-to/program.md.

A feature: it imports other features, the core and the ground, and no ROS.
"""
