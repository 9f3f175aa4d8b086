"""Jogging by keyboard.

A terminal reports no release of a key, only repeats while it is held. So each press is good for a
short time: a tap makes a step, and a held key moves on once it begins to repeat. Bridging the
wait for the first repeat would make every tap run on for half a second.
"""

import contextlib
import math
import shutil
import time

from festo_driver.client import Robot
from festo_driver.control.commands import ALL_BUT_ZERO
from festo_driver.keyboard.keys import END_OF_INPUT, read_keys, single_keys
from festo_driver.launching.teleop import TURN_PER_METRE
from festo_kinematics import JOINT_NAMES

# Longer than the gap between repeats, which come 10 to 30 times a second.
PRESS_TIME = 0.15
# Longer than the wait for the first repeat, which is up to 0.66 s. Until then the key may be down.
RELEASE_TIME = 0.75
PERIOD = 0.02
SPEEDS = (0.001, 0.005, 0.02, 0.05, 0.1)
MODES = ("base_link", "tool0", "camera", "joints")
_PAIRS = ("ws", "ad", "rf", "ik", "jl", "uo")
_DIRECTIONS = {
    key: (axis, sign)
    for axis, pair in enumerate(_PAIRS)
    for key, sign in zip(pair, (1, -1), strict=True)
}
_ALIASES = {"up": "w", "down": "s", "left": "a", "right": "d", "page up": "r", "page down": "f"}
HELP = """\
Tap a key for a step, or hold it. Each pair is + and -.
  w s   x  (or up, down)             i k   about x, or joint_rotz
  a d   y  (or left, right)          j l   about y, or joint_roty
  r f   z  (or page up, page down)   u o   about z, or joint_rotx
  + -   speed     tab   frame or joints     space   stop the robot     q   quit
"""


class KeyboardJog:
    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self._speed, self._mode = SPEEDS.index(0.02), 0
        self._pressed: tuple[int, int] | None = None
        self._pressed_at, self._braking = 0.0, False
        self._shown = ""

    def run(self) -> None:
        self._robot.twist()  # these find the driver now, and not at the first key
        self._robot.jog(dict.fromkeys(JOINT_NAMES, 0.0))
        self._robot.stream_status()
        with single_keys(), contextlib.suppress(KeyboardInterrupt):
            print(HELP)
            try:
                while self._take(read_keys(PERIOD)):
                    self._steer()
                    self._show()
            finally:
                self._release()
                with contextlib.suppress(OSError):  # the terminal has gone
                    print("\n")

    def _take(self, keys: list[str]) -> bool:
        """False to quit. Keys that piled up count once, and pasted text moves nothing."""
        if not keys:
            if time.monotonic() - self._pressed_at > RELEASE_TIME:
                self._release()
            return True
        if " " in keys:
            self._release()
            self._robot.stop()
        key = _ALIASES.get(keys[0], keys[0]) if len(set(keys)) == 1 else ""
        if key in _DIRECTIONS:
            if _DIRECTIONS[key] != self._pressed:
                self._release()
            self._pressed, self._pressed_at = _DIRECTIONS[key], time.monotonic()
            return True
        self._release()
        if key in ("+", "=", "-"):
            self._speed = min(max(self._speed + (-1 if key == "-" else 1), 0), len(SPEEDS) - 1)
        elif key == "\t":
            self._mode = (self._mode + 1) % len(MODES)
        return not {"q", END_OF_INPUT} & set(keys)

    def _steer(self) -> None:
        if not self._pressed:
            return
        was_braking, self._braking = self._braking, time.monotonic() - self._pressed_at > PRESS_TIME
        axis, sign = self._pressed
        if not (was_braking and self._braking):
            self._send(axis, ALL_BUT_ZERO if self._braking else sign)

    def _release(self) -> None:
        if self._pressed:
            self._send(0, 0)
        self._pressed = None

    def _send(self, axis: int, share: float) -> None:
        values, mode = [0.0] * 6, MODES[self._mode]
        values[axis] = share * SPEEDS[self._speed] * (1.0 if axis < 3 else TURN_PER_METRE)
        if mode == "joints":
            self._robot.jog(dict(zip(JOINT_NAMES, values, strict=True)))
        else:
            self._robot.twist(values[:3], values[3:], mode)

    def _show(self) -> None:
        status, stream, speed = (
            self._robot.status(),
            self._robot.stream_status(),
            SPEEDS[self._speed],
        )
        turn = round(math.degrees(speed * TURN_PER_METRE), 1)
        first = f"{MODES[self._mode]}, {speed * 1e3:g} mm/s, {turn:g} deg/s"
        if not status.ready:
            second = f"the robot is {status.state}, not ready; run `festo ready`"
        else:
            q = self._robot.joints().positions
            lengths = " ".join(f"{each * 1e3:z.1f}" for each in q[:3])
            angles = " ".join(f"{math.degrees(each):z.1f}" for each in q[3:])
            first += f" | {lengths} mm, {angles} deg"
            second = stream.dropped or (stream.limit and f"limited by: {stream.limit}")
        width = shutil.get_terminal_size().columns - 1
        second = "".join(filter(str.isprintable, second))
        # Two lines, each cleared to its end, and back up to the first.
        text = f"\r{first[:width]}\x1b[K\n{second[:width]}\x1b[K\x1b[A\r"
        if text != self._shown:
            self._shown = text
            print(text, end="", flush=True)
