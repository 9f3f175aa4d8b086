# Where to go. Give one of name, joints and position.

string name             # a taught pose
float64[] joints        # six values in m and rad; only for "move" and "trapezoid"
float64[] position      # x, y, z
float64[] orientation   # with a position: the quaternion x, y, z, w, or empty to keep it
