"""Paths by name, taught poses and robot programs: see docs/programs.md. No ROS in here."""
