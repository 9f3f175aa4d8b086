# The state of the robot. Published on every change, and once a second.

string OFFLINE="offline"      # the cycle process is not running, or does not answer
string STARTING="starting"    # the drives are being checked and set up
string DISABLED="disabled"    # the motors are off
string ENABLING="enabling"
string ENABLED="enabled"      # the motors are on; see `ready`
string DISABLING="disabling"
string FAULT="fault"          # stopped until hardware/reset; see `last_fault`

std_msgs/Header header
string state
bool ready             # enabled and homed: motion is accepted
bool simulated
string active_source   # hold, trajectory, stream, homing, profile, nudge or tuning
float64 speed_cap      # 0.1 until a real robot is commissioned, else 1
AxisStatus[] axes
string last_fault
string last_refusal    # why the latest refused command or goal was refused
