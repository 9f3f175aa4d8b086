"""The eye-in-hand node. It knows the robot by its public topics only, as any node of yours can.

- `vision/servo` (`festo_gantry/VisualServo`): A goal that cannot start is aborted, so that it can
  say why.
- `vision/teach` (`festo_gantry/TeachView`)
- `camera/image_raw` (`sensor_msgs/Image`): Or a CompressedImage topic.
- `camera/camera_info` (`sensor_msgs/CameraInfo`)

It runs only with `festo vision serve`. It places the marker in base_link with the joint positions
at the image's stamp, and every 20 ms predicts what the camera would see now, so latency causes no
overshoot. The marker's linear velocity is fed forward; its turning is not.
"""

import contextlib
import dataclasses
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from festo_driver.control.commands import ALL_BUT_ZERO
from festo_driver.errors import GantryError, MotionFailed, NotSeen, Refused
from festo_driver.messages.conversions import LATCHED, NEWEST, floats, seconds_of, time_message
from festo_driver.nodes.shared.leases import GONE, Leases
from festo_driver.vision.arm import Arm, JointHistory
from festo_driver.vision.feed import image_kind
from festo_driver.vision.images import sighting_in
from festo_driver.vision.marker import Marker, Sighting
from festo_driver.vision.servo import COMMAND_PERIOD, Request, Servo
from festo_driver.vision.views import Views

# isort: split
from control_msgs.msg import JointJog
from festo_gantry.action import VisualServo
from festo_gantry.msg import HardwareStatus, ServoStatus
from festo_gantry.srv import TeachView
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.task import Future
from sensor_msgs.msg import CameraInfo, JointState
from std_msgs.msg import String

TEACHING_FRAMES, TEACHING_TIME = 30, 15.0
_MOST_SHAKE = 1.0  # pixels RMS, while teaching
_REFUSAL_TIME = 0.2  # another sender's refusal shows for less than this between our commands
_BRAKING_TIME = 3.0
_EVERY_CHANGE = QoSProfile(depth=20, durability=DurabilityPolicy.TRANSIENT_LOCAL)


@dataclasses.dataclass(frozen=True)
class CameraSource:
    image_topic: str
    info_topic: str
    rectified: bool
    stamp_offset: Callable[[], float]  # asked for each goal, so that calibrating needs no restart


class VisionNode:
    """One thread runs it all; a goal and a teach request are coroutines that wake on a timer."""

    def __init__(self, node: Node, views: Views, camera: CameraSource) -> None:
        self._node, self._views, self._camera = node, views, camera
        self._arm: Arm | None = None
        self._joints = JointHistory()
        self._info: Any = None
        self._hardware, self._stream = HardwareStatus(state="offline"), ServoStatus()
        self._on_image: Callable[[Any], None] | None = None  # set while the camera is in use
        self._sleepers: list[Future] = []
        self._ending = self._stream_ended = False
        self._leases = Leases(node)
        self._jog = node.create_publisher(JointJog, "servo/joint_jog", 1)
        listen, group = node.create_subscription, ReentrantCallbackGroup()
        listen(String, "robot_description", self._take_description, LATCHED)
        # A queue of joint states would fill while images are worked on, and be read late.
        listen(JointState, "joint_states", self._take_joints, NEWEST)
        listen(HardwareStatus, "hardware/status", self._take_status, _EVERY_CHANGE)
        listen(ServoStatus, "servo/status", self._keeper("_stream"), LATCHED)
        listen(CameraInfo, camera.info_topic, self._keeper("_info"), NEWEST)
        self._images: Any = None
        self._listen_to_images()
        node.create_timer(COMMAND_PERIOD, self._wake, clock=Clock(clock_type=ClockType.STEADY_TIME))
        node.create_service(TeachView, "~/teach", self._teach, callback_group=group)
        self._server = ActionServer(
            node,
            VisualServo,
            "~/servo",
            self._execute,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            callback_group=group,
        )

    @property
    def missing(self) -> str:
        """The first thing that the node still waits for."""
        needs = {
            "robot_description": self._arm,
            "joint_states": math.isfinite(self._joints.newest_stamp),
            "hardware/status": self._hardware.axes,
            "subscriber to servo/joint_jog": self._jog.get_subscription_count(),
            self._camera.info_topic: self._info,
        }
        return next((name for name, there in needs.items() if not there), "")

    def wind_down(self) -> bool:
        """Has a running goal brake and end. True once none runs."""
        self._ending = True
        return self._on_image is None

    def _listen_to_images(self) -> None:
        """Whether they are compressed shows only once the camera's driver runs."""
        kind = image_kind(self._node, topic := self._camera.image_topic)
        if self._images is not None:
            if self._images.msg_type is kind:
                return
            self._node.destroy_subscription(self._images)
        self._images = self._node.create_subscription(
            kind, topic, lambda image: self._on_image and self._on_image(image), NEWEST
        )

    def _sighting(self, image: Any, marker: Marker) -> Sighting:
        return sighting_in(image, self._info, marker, self._camera.rectified)

    def _keeper(self, attribute: str) -> Callable[[Any], None]:
        return lambda message: setattr(self, attribute, message)

    def _take_description(self, message: String) -> None:
        self._arm = Arm(message.data)

    def _take_status(self, message: HardwareStatus) -> None:
        self._stream_ended |= self._hardware.active_source == "stream" != message.active_source
        self._hardware = message

    def _take_joints(self, message: JointState) -> None:
        if self._arm:
            with contextlib.suppress(ValueError, IndexError):  # a gripper's state, say
                order = [message.name.index(name) for name in self._arm.joint_names]
                values = (np.take(each, order) for each in (message.position, message.velocity))
                self._joints.add(seconds_of(message.header.stamp), *values)

    def _wake(self) -> None:
        while self._sleepers:
            self._sleepers.pop().set_result(None)

    async def _next_tick(self) -> None:
        self._sleepers.append(Future(executor=self._node.executor))
        await self._sleepers[-1]

    def _require_idle(self) -> Arm:
        if self._on_image:
            raise Refused("the camera is busy with another goal; cancel that first")
        if self.missing or not self._arm:
            raise Refused(f"there is no {self.missing} yet")
        self._listen_to_images()
        return self._arm

    async def _execute(self, handle: Any) -> Any:
        """A bad goal is aborted rather than rejected, since only a result can say why."""
        try:
            message = await self._servo(handle)
        except GantryError as error:
            self._node.get_logger().warning(f"goal aborted: {error}")
            handle.abort()
            return VisualServo.Result(message=str(error))
        if handle.is_cancel_requested:
            handle.canceled()
            return VisualServo.Result(message="canceled")
        handle.succeed()
        return VisualServo.Result(success=True, message=message)

    async def _servo(self, handle: Any) -> str:
        goal, arm, hardware = handle.request, self._require_idle(), self._hardware
        request = Request(**{f.name: getattr(goal, f.name) for f in dataclasses.fields(Request)})
        view = self._views.get(goal.view)
        if not hardware.ready:
            raise Refused(f"the robot is {hardware.state} and not ready; run `festo ready`")
        # The driver itself turns us down during any other motion, with no status that may be late.
        if hardware.active_source == "stream":
            raise Refused("another node is steering the robot; wait for it, or stop it first")
        offset = self._camera.stamp_offset()
        servo = Servo(arm, self._joints, view.sighting, request, time.time(), offset)

        def look(image: Any) -> None:
            try:
                servo.see(seconds_of(image.header.stamp), self._sighting(image, view.marker))
            except NotSeen as reason:
                servo.miss(str(reason))
            if error := servo.error:
                handle.publish_feedback(VisualServo.Feedback(distance=error[0], angle=error[1]))

        self._on_image = look
        try:
            await self._steer(arm, servo, handle)
        finally:
            await self._brake(arm)
            self._on_image = None
        return servo.describe()

    async def _steer(self, arm: Arm, servo: Servo, handle: Any) -> None:
        self._command(arm, np.zeros(6))  # tells the driver that this is no leftover of a stop
        accepted = time.monotonic()
        self._stream_ended = False
        gone: list[str] = []
        self._leases.watch(handle, lambda: gone.append(GONE))
        while not (servo.arrived or handle.is_cancel_requested):
            await self._next_tick()
            ticked = time.monotonic()
            if gone:
                raise MotionFailed(GONE)
            if self._ending:
                raise MotionFailed("the vision node is ending")
            if not self._hardware.ready:
                fault = self._hardware.state == "fault" and self._hardware.last_fault
                raise MotionFailed(fault or f"the robot is {self._hardware.state}, and not ready")
            if self._stream_ended:
                raise MotionFailed("the robot was stopped, or the commands reached it too late")
            velocities = self._step(servo)
            if not self._stream.dropped:
                accepted = ticked
            elif ticked - accepted > _REFUSAL_TIME:
                raise MotionFailed(f"the driver refused the commands: {self._stream.dropped}")
            self._command(arm, np.full(6, ALL_BUT_ZERO) if velocities is None else velocities)

    def _step(self, servo: Servo) -> Any:
        try:
            return servo.step(time.time())
        except MotionFailed as failure:
            if self._stream.active and self._stream.limit:
                raise MotionFailed(f"{failure} (limit: {self._stream.limit})") from None
            raise

    async def _brake(self, arm: Arm) -> None:
        """Silence would brake as well, but 0.2 s later."""
        deadline = time.monotonic() + _BRAKING_TIME
        while not self._stream_ended and time.monotonic() < deadline:
            self._command(arm, np.zeros(6))
            await self._next_tick()
            if self._hardware.active_source != "stream":
                break

    def _command(self, arm: Arm, velocities: Any) -> None:
        message = JointJog(joint_names=arm.joint_names, velocities=floats(velocities))
        message.header.stamp = time_message(time.time())
        self._jog.publish(message)

    async def _teach(self, request: Any, response: Any) -> Any:
        try:
            marker = Marker.checked(request.marker_size, request.marker_id, request.dictionary)
            self._views.require_room(request.name, request.overwrite)
            self._require_idle()
            sighting = await self._steady_sighting(marker)
            self._views.put(request.name, marker, sighting)
        except GantryError as error:
            response.message = str(error)
        else:
            distance = math.hypot(*sighting.pose[:3, 3])
            response.success = True
            response.message = f"taught {request.name}, {distance * 1e3:.1f} mm from the marker"
        return response

    async def _steady_sighting(self, marker: Marker) -> Sighting:
        sightings: list[Sighting] = []
        misses: list[NotSeen] = []
        asked_at = time.time() + self._camera.stamp_offset()
        deadline = time.monotonic() + TEACHING_TIME

        def look(image: Any) -> None:
            try:
                if seconds_of(image.header.stamp) > asked_at:
                    sightings.append(self._sighting(image, marker))
            except NotSeen as reason:
                misses.append(reason)

        self._on_image = look
        try:
            while len(sightings) < TEACHING_FRAMES:
                if len(misses) > TEACHING_FRAMES / 3:
                    raise misses[-1]
                if self._ending or time.monotonic() > deadline:
                    raise NotSeen(
                        f"only {len(sightings)} of {TEACHING_FRAMES} images came with a new stamp; "
                        "check the camera and its clock"
                    )
                await self._next_tick()
        finally:
            self._on_image = None
        shake = np.std([each.rays for each in sightings], axis=0).max() * self._info.k[0]
        if shake > _MOST_SHAKE:
            raise Refused(f"the marker moved by {shake:.1f} pixels; teach with everything at rest")
        return Sighting.mean(marker, sightings)
