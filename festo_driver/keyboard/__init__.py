"""Jogging from a terminal, for `festo jog`.

A face: it may import all of the driver.
"""
