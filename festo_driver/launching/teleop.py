"""The teleop process, as `festo teleop` and teleop.launch.py both start it."""

import argparse
from dataclasses import dataclass
from typing import Self

from festo_driver.cell.stack import Process, Stack
from festo_driver.errors import GantryError

FASTEST = 0.25
# The turning speed that goes with a speed, in radians per metre.
TURN_PER_METRE = 4.0


@dataclass(frozen=True)
class Teleop:
    speed: float = 0.1  # m/s at full deflection
    frame: str = "base_link"
    deadman_button: int = 9  # the left shoulder, as game_controller_node counts

    def __post_init__(self) -> None:
        if not 0 < self.speed <= FASTEST:
            raise GantryError(
                f"speed must be above 0 and at most {FASTEST:g} m/s, not {self.speed:g}"
            )
        if not 0 <= self.deadman_button < 64:
            raise GantryError(f"buttons are numbered from 0 to 63, not {self.deadman_button}")

    def process(self, stack: Stack) -> Process:
        process = stack.optional_process("teleop", "nodes.teleop.node")
        own = [f"--speed={self.speed}", f"--axes={self.frame}", f"--button={self.deadman_button}"]
        return process._replace(argv=[*process.argv, *own])

    @classmethod
    def from_arguments(cls, argv: list[str]) -> Self:
        parser = argparse.ArgumentParser(allow_abbrev=False)
        parser.add_argument("--speed", type=float)
        parser.add_argument("--axes", dest="frame")
        parser.add_argument("--button", dest="deadman_button", type=int)
        return cls(**vars(parser.parse_known_args(argv)[0]))
