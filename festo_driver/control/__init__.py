"""Step functions of command, feedback and time. Begin with supervisor.py.

Core: it imports only the ground. No ROS, no CAN and no clock.
"""
