"""What the encoders cannot see: geometry, stiffness and vibration. See docs/how-to/calibrate.md.

Nothing is imported here, because the cycle loads `model` and must not pay for SciPy.
"""
