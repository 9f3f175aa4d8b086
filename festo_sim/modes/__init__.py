"""The modes of operation: each turns commands into a demand position and velocity."""
