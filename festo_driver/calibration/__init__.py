"""Measuring and correcting geometry, tool, camera, sag and vibration: see docs/how-to/calibrate.md.

The mathematics is in festo_kinematics.calibration, and the stored file in cell.calibration_file.
A feature: it imports other features, the core and the ground, and no ROS.
"""
