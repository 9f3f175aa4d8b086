"""The operator panel in the browser: see docs/panel.md.

A face: it may import all of the driver.
"""
