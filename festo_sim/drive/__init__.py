"""One CMMP controller: its CANopen services, its power state machine and its loops."""
