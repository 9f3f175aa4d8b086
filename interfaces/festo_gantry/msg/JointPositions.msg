# Six joint values in m and rad, in the order of joint_states.

float64[] positions
