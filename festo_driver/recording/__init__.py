"""Recordings of the cycle: the flight recorder, `festo record`, and what reads them.

A feature: it imports other features, the core and the ground, and no ROS.
"""
