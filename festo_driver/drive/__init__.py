"""CANopen and CiA 402: the only layer that knows frames, objects and counts."""
