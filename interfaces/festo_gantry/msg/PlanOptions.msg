string tool                   # what follows the path: tool0 (also if empty), flange, camera, a taught tool or a TF frame that the tool carries
float64 speed 1.0             # share of the planning limits and of the tool speed, 0.001 to 1
float64 tool_speed            # on lines, arcs and splines, in m/s; 0 for as fast as possible
float64[] profile_distances   # in place of tool_speed: rising distances that the tool has travelled,
float64[] profile_speeds      # and its speed at each; linear between them, constant beyond
bool may_slow                 # slow down where a joint cannot keep the tool speed up, and do not refuse
bool plan_only                # report the plan, and do not move
