"""What holds the robot back, whatever the source. docs/faults.md lists its promises.

guard.py limits each set-point, watch.py judges the measured robot, and stop.py sees a stop through.
obstacles.py knows the boxes. interlock.py, senders.py and repeats.py prevent restarts after a stop.
It imports the rest of control, but no source and not the supervisor.
"""
