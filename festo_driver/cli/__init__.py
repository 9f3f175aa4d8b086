"""The `festo` command, which only parses and prints. Each heading of its help has a folder.

A face: it may import all of the driver, and does so late, so that each command starts quickly.
"""
