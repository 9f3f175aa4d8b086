"""The references: each does one job of the driver in the barest way, in a process of its own."""
