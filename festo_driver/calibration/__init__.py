"""Calibration between users' files, the robot and festo_kinematics. See docs/calibration.md."""
