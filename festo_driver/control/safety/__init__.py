"""What holds the robot back whatever the source: limits, obstacles, and restarts after a stop.

It imports the rest of control, but no source and not the supervisor.
"""
