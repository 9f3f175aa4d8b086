"""The robot as configured: its model and URDF, its stored files, and a stack's identity.

Ground: it imports only other ground.
"""
