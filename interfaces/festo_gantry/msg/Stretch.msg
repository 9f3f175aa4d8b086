# From start to end, in seconds of the plan, one limit sets the pace.

float64 start
float64 end
string axis    # empty for the tool speed
string limit   # velocity, acceleration, jerk or tool speed
