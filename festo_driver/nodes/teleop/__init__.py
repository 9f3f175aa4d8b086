"""Inputs for steering by hand. Each is a sender of its own to the cycle."""
