"""Motion sources. Exactly one is active at a time."""
