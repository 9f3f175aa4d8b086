"""What makes set-points, one source at a time. Begin with base.py.

It imports the rest of control, but not the supervisor.
"""
