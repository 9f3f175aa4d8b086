"""The operator panel in the browser: see docs/how-to/jog.md.

A face: it may import all of the driver.
"""
