# The state of the motion node. Published on every change.

float64 speed    # the override: the share of their speed at which trajectories run
bool paused
bool busy        # a goal is being planned or run
string program   # the name of the running program, or empty
uint32 line      # of the step that runs or comes next, from 1; else 0
string step      # that step in words
