"""The rows of `make bench`. Each module's `measure` times the driver and its reference in one run.

To add one, name it here with about the seconds that it takes on two idle cores, and give its
method in docs/performance.md.
"""

ROWS = {
    "cycle": 30,
    "jitter": 55,
    "work": 30,
    "latency": 70,
    "tracking": 35,
    "cpu": 30,
    "memory": 40,
    "commands": 30,
    "simulated": 15,
    "first_demo": 75,
    "kinematics": 15,
    "timing": 5,
    "routes": 10,
    "tuning": 18,
    "servoing": 12,
    "calibration": 18,
    "goals": 40,
    "soak": 55,
    "panel": 45,
}
