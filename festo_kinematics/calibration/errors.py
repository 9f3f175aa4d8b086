"""Why measurements give no calibration."""


class CalibrationError(ValueError):
    """One line that says what is wrong with the measurements, and what to add or check."""
