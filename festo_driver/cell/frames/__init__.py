"""Where any frame is, and was: the robot's own links, and what other nodes publish on TF.

Begin with robot.py. Times are seconds on one clock, which the caller chooses.
"""
