"""The process that owns the bus and the clock, and the link to it."""
