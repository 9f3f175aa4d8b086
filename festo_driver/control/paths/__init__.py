"""From the points of a goal to a checked spline.

It imports the rest of control, but no source and not the supervisor.
"""
