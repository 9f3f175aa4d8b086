"""The Robot's taught poses, tools and work frames. They are stored on the robot's computer."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from festo_gantry import srv
from numpy.typing import ArrayLike, NDArray

from festo_driver.client.moving import refusing_bad_values
from festo_driver.client.session import Session
from festo_driver.client.state import Taught, TaughtPose
from festo_driver.errors import Refused
from festo_driver.messages.conversions import matrix_of, pose_message
from festo_kinematics.inputs import as_pose


class Teaching(Session):
    """A name that is taken is refused, unless `replace` is true."""

    def pose(self, tool: str = "tool0", frame: str = "base") -> NDArray[np.float64]:
        """The measured 4 x 4 pose of a tool."""
        return matrix_of(self._request(srv.GetPose, "motion/get_pose", tool=tool, frame=frame).pose)

    def teach(self, name: str, *, replace: bool = False) -> None:
        """Name the place where the robot stands."""
        self._request(srv.Teach, "motion/teach", kind="pose", name=name, replace=bool(replace))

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
            given = pose_message(np.eye(4) if pose is None else as_pose(pose, "pose"))
        fields = {"kind": kind, "name": name, "touches": list(touches), "tool": tool}
        answer = self._request(
            srv.Teach, "motion/teach", pose=given, replace=bool(replace), **fields
        )
        return str(answer.message)

    def forget(self, name: str, kind: Literal["pose", "tool", "frame"] = "pose") -> None:
        self._request(srv.Forget, "motion/forget", kind=kind, name=name)

    def taught(self) -> Taught:
        taught = Taught({}, {}, {})
        for each in self._request(srv.ListTaught, "motion/list_taught").taught:
            pose = matrix_of(each.pose)
            if each.kind == each.POSE:
                taught.poses[each.name] = TaughtPose(tuple(each.joints), pose)
            else:
                (taught.tools if each.kind == each.TOOL else taught.frames)[each.name] = pose
        return taught
