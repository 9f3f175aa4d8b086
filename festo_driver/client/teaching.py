"""The Robot's taught poses, tools and work frames. They are stored on the robot's computer."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from festo_driver.client.arguments import refusing_bad_values, words
from festo_driver.client.session import Session
from festo_driver.client.state import Taught
from festo_driver.errors import Refused
from festo_kinematics.inputs import as_pose


class Teaching(Session):
    """A name that is taken is refused, unless `replace` is true."""

    def pose(self, tool: str = "tool0", frame: str = "base") -> NDArray[np.float64]:
        """The measured 4 x 4 pose of a tool."""
        return self._backend.pose(str(tool), str(frame))

    def teach(self, name: str, *, replace: bool = False) -> None:
        """Name the place where the robot stands."""
        self._backend.teach("pose", str(name), np.eye(4), [], "", bool(replace))

    def teach_tool(
        self,
        name: str,
        pose: ArrayLike | None = None,
        *,
        touches: Sequence[str] = (),
        replace: bool = False,
    ) -> str:
        """By its 4 x 4 pose in tool0, or by three or more taught poses with its tip on one point.

        Returns a sentence on the result.
        """
        return self._teach("tool", name, pose, touches, "", replace)

    def teach_frame(
        self,
        name: str,
        pose: ArrayLike | None = None,
        *,
        touches: Sequence[str] = (),
        tool: str = "tool0",
        replace: bool = False,
    ) -> str:
        """By its 4 x 4 pose in base_link, or by three taught poses in which `tool` touches the
        origin, a point on +x, and a point of the xy plane towards +y."""
        return self._teach("frame", name, pose, touches, tool, replace)

    def _teach(
        self,
        kind: str,
        name: str,
        pose: ArrayLike | None,
        touches: Sequence[str],
        tool: str,
        replace: bool,
    ) -> str:
        if (pose is None) == (not touches):
            raise Refused(f"give either the {kind}'s pose or touches")
        with refusing_bad_values():
            given = np.eye(4) if pose is None else as_pose(pose, "pose")
        return self._backend.teach(kind, str(name), given, words(touches), str(tool), bool(replace))

    def forget(self, name: str, kind: Literal["pose", "tool", "frame"] = "pose") -> None:
        """Delete a taught name."""
        self._backend.forget(str(kind), str(name))

    def taught(self) -> Taught:
        """All poses, tools and frames."""
        return self._backend.taught()
