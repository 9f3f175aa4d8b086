"""The simulator as a process that follows the monotonic clock."""
