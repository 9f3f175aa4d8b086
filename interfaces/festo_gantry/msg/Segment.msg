# One piece of a path. It starts where the one before it ends.

string MOVE="move"             # point to point, jerk-limited, all joints finishing together
string TRAPEZOID="trapezoid"   # the same with no jerk limit; only to joints, and on its own
string LINE="line"
string ARC="arc"
string SPLINE="spline"

string kind "move"
Target target            # not for a spline
Target via               # only for an arc
float64[] positions      # only for a spline: x, y, z of each point
float64[] orientations   # x, y, z, w of each point, or empty to keep the orientation
string frame             # of positions and orientations: base (also if empty), tool, a work frame or a TF frame
bool relative            # they are a shift and a turn from where the segment starts
float64 blend            # how far before its end it may merge into the next, in m
float64 tool_speed       # in m/s; 0 for that of the options
