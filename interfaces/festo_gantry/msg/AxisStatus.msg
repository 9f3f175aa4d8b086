# One axis, as its drive reports it.

string name
uint8 node_id
bool online          # the drive answers
bool powered         # the motor holds or moves the axis
bool homed
string drive_state   # the CiA 402 state, in words
uint16 statusword    # bit 10, target reached, can be up to a second old
string error         # empty while the axis is healthy
