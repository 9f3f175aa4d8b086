"""Tools for the first hour on the robot, and for the day that something breaks.

A feature: it imports other features, the core and the ground, and no ROS.
"""
