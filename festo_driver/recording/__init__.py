"""Recordings of the cycle: the flight recorder, `festo record`, and what reads their files."""
