"""Small helpers that know nothing of the robot: shipped files, threads, moved modules.

Ground: it imports only other ground.
"""
