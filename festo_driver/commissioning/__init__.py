"""Tools for the first hour on the robot, and for the day that something breaks. No ROS."""
