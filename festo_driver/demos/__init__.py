"""Self-contained runs on the simulator, and its stand-in for a force sensor.

A face: it may import all of the driver.
"""
