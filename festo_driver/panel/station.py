"""What all open pages share: the robot, and which of them has control."""

import contextlib
import threading
from collections.abc import Callable

from festo_driver.cell.model import gantry_of, keep_out_of, urdf_of
from festo_driver.cell.stack import Stack
from festo_driver.client import Motion, Robot
from festo_driver.client.state import MotionStatus
from festo_driver.control.commands import Stop
from festo_driver.cycle.link import Ticket
from festo_driver.errors import GantryError, MotionFailed, Refused
from festo_driver.panel.dead_man import DeadMan
from festo_driver.panel.feed import Feed
from festo_driver.panel.robot import WatchedRobot
from festo_driver.programs.source import Source

_FIRST_PROGRAM = """version: 1
speed: 50%
steps:
  - joints: [300mm, 300mm, 100mm, 0deg, 0deg, 0deg]
  - line: [200mm, 0mm, 700mm]
  - wait: 0.5
  - joints: [600mm, 600mm, 100mm, 0deg, 0deg, 0deg]
"""


class Station:
    def __init__(self, stack: Stack) -> None:
        self.stack, self.config = stack, stack.load_config()
        self.urdf, self.gantry = urdf_of(self.config), gantry_of(self.config)
        self.keep_out = keep_out_of(self.config, self.gantry)
        self.feed = Feed(stack.link_name, self.config.cycle.period)
        self.dead_man = DeadMan()
        self.drive_access = threading.Lock()
        self.controller: object = None
        self.program = Source(_FIRST_PROGRAM, "example")
        self.program_is_running = False
        self._pages: set[object] = set()
        self._robot: WatchedRobot | None = None
        self._connecting = threading.Lock()
        self._stops = 0

    def close(self) -> None:
        self.dead_man.close()
        self.feed.close()
        if self._robot:
            with contextlib.suppress(GantryError):  # the rest of the stack is ending too
                self._robot.close()

    # Pages

    def join(self, page: object) -> None:
        self._pages.add(page)
        self.feed.open()
        if self.controller is None:
            self.controller = page

    def leave(self, page: object) -> None:
        self._pages.discard(page)
        if self.controller is page:
            self.dead_man.release()
            self.controller = None
        if not self._pages:
            self.feed.close()

    @property
    def control_may_pass(self) -> bool:
        """A forgotten page must not lock everybody out, but nobody is cut off mid-motion."""
        return self.controller is None or not self.is_busy

    def take_control(self, page: object) -> None:
        if page in self._pages and self.control_may_pass:
            self.dead_man.release()
            self.controller = page

    # State

    @property
    def motion(self) -> MotionStatus | None:
        return self._robot.motion if self._robot else None

    @property
    def path(self) -> list[list[float]]:
        return self._robot.path if self._robot else []

    @property
    def route(self) -> list[list[float]]:
        """One that was just planned, by whichever client."""
        return self.path if self._robot and self._robot.is_preview else []

    @property
    def is_busy(self) -> bool:
        status, motion = self.feed.status, self.motion
        return bool((status and status.source != "hold") or (motion and motion.busy))

    @property
    def can_move(self) -> bool:
        status = self.feed.status
        return bool(status and status.ready and self.motion and not self.is_busy)

    @property
    def can_jog(self) -> bool:
        status = self.feed.status
        ready = bool(status and status.ready and self._robot)
        return ready and (not self.is_busy or bool(status and status.source == "stream"))

    # Commands. These block.

    def robot(self) -> Robot:
        with self._connecting:
            self._robot = self._robot or WatchedRobot(self.stack.namespace)
            return self._robot

    def run(self, start: Callable[[Robot], Motion]) -> bool:
        """Start a motion and see it to its end. False if the stop button ended it."""
        stops = self._stops
        try:
            motion = start(self.robot())
            if self._stops != stops:  # the stop overtook it
                motion.cancel()
            return motion.wait()
        except (MotionFailed, Refused):
            if self._stops == stops:
                raise
            return False

    def brake(self) -> Ticket | None:
        """Straight to the cycle, without waiting for ROS. Follow it with `finish_stop`."""
        self._stops += 1
        self.dead_man.release()
        link = self.feed.link
        return link.send(Stop()) if link else None

    def finish_stop(self, ticket: Ticket | None) -> None:
        """Through ROS only if need be: a second stop comes late, and would end the next motion."""
        if not (ticket and ticket.outcome.result().succeeded):
            self.robot().stop()
