"""What the encoders cannot see: geometry, stiffness and vibration. See docs/calibration.md.

Nothing is imported here, because the cycle loads `model` and must not pay for SciPy.
"""
