string POSE="pose"
string TOOL="tool"
string FRAME="frame"

string kind
string name
geometry_msgs/Pose pose   # a pose: tool0 in base_link; a tool: in tool0; a frame: in base_link
float64[] joints          # only for a pose
