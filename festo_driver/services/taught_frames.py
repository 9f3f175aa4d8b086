"""The taught work frames and tools, as static transforms."""

import contextlib
import math

from festo_driver.cell.frames.robot import RobotFrames
from festo_driver.cell.frames.tree import Sample
from festo_driver.cell.storage import data_file
from festo_driver.config import RobotConfig
from festo_driver.errors import GantryError
from festo_driver.programs import taught
from festo_kinematics import pose_from_xyz_rpy, quaternion_of

# A static transform cannot be taken back, but it can be hung on a tree of its own.
_FORGOTTEN = "forgotten"


class Placements:
    """A name that TF has from elsewhere is left to its owner."""

    def __init__(self, config: RobotConfig, frames: RobotFrames) -> None:
        self._config, self._frames = config, frames
        self._version: object = None
        self._taught: dict[str, Sample] = {}
        self.transforms: dict[str, Sample] = {}  # all that TF is to be told
        self.left_out: set[str] = set()

    def update(self, own_publishers: set[bytes]) -> bool:
        """Whether `transforms` has changed."""
        with contextlib.suppress(GantryError, OSError):  # the next goal will say what is wrong
            self._read()
        before, nowhere = self.transforms, self._config.frame_prefix + _FORGOTTEN
        gone = dict.fromkeys(
            before, Sample(math.inf, nowhere, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0))
        )
        known = gone | self._taught
        taken = {name for name in known if self._frames.is_taken(name, own_publishers)}
        self.transforms = {name: each for name, each in known.items() if name not in taken}
        self.left_out = taken & self._taught.keys()
        return self.transforms != before

    def _read(self) -> None:
        path, prefix = data_file(self._config, taught.FILE_NAME), self._config.frame_prefix
        version = path.exists() and ((status := path.stat()).st_ino, status.st_mtime_ns)
        if version != self._version:
            self._version, file = version, taught.load_taught(self._config)
            self._taught = {
                prefix + name: Sample(
                    math.inf,
                    prefix + parent,
                    tuple(pose.xyz),
                    tuple(quaternion_of(pose_from_xyz_rpy(pose.xyz, pose.rpy)).tolist()),
                )
                for parent, poses in (("tool0", file.tools), ("base_link", file.frames))
                for name, pose in poses.items()
            }
