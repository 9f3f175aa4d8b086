"""The schema of robot.yaml. docs/reference/configuration.md is generated from it."""

import math
import os
from collections.abc import Sequence
from functools import cached_property
from operator import attrgetter
from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, PositiveFloat, PrivateAttr, model_validator

from festo_driver.formats import quantities, userfiles
from festo_driver.formats.userfiles import Section
from festo_driver.support.resources import share_dir

SIMULATOR_INTERFACE = "festo_sim"
UNCOMMISSIONED_SPEED = 0.1
SYNC_BITS = 55
# SYNC, a six-byte PDO each way for six drives and one guarding exchange, with worst-case stuffing.
CYCLE_BITS = SYNC_BITS + 12 * (55 + 60) + 55 + 65
MAX_BUS_LOAD = 0.8

_ROS_NAME = r"^/?[A-Za-z][A-Za-z0-9_]{0,60}(/[A-Za-z][A-Za-z0-9_]{0,60}){0,3}$"

Vector = tuple[float, float, float]
Identifier = Annotated[int, Field(ge=0, le=0xFFFFFFFF)]


class Bus(Section):
    interface: str = Field(default="socketcan", description="Any python-can interface.")
    channel: str | int = Field(default="can0", description="The interface's channel.")
    bitrate: Literal[125_000, 250_000, 500_000, 1_000_000] = Field(
        default=500_000, description="Bits per second, as set in the drives."
    )
    options: dict[str, str | int | float | bool] = Field(
        default={}, description="Further arguments for python-can."
    )


class Cycle(Section):
    period: float = Field(default=0.008, ge=0.002, le=0.2, description="Seconds between SYNCs.")
    tracking_law: Literal["velocity", "interpolated"] = Field(
        default="velocity", description="Whether the PC or the drive closes the position loop."
    )
    guard_time: float = Field(
        default=0.13,
        ge=0.02,
        le=5,
        description="Seconds without the PC after which a drive stops itself.",
    )
    feedback_timeout: float = Field(
        default=0.06,
        ge=0.01,
        le=5,
        description="Seconds for which a silent drive or a stall is a fault.",
    )
    stall_room: float | None = Field(
        default=None,
        ge=0,
        le=5,
        description="The robot brakes this many seconds earlier towards ranges and boxes, so that "
        "a stall of the PC does not carry it past them. By default `feedback_timeout`.",
    )
    following_time: float = Field(
        default=0.3,
        ge=0.05,
        le=5,
        description="Seconds after which a tenth of `tolerance.following` is a fault. "
        "If `feedback_timeout` allows long stalls, allow the time to make up for them.",
    )
    stream_timeout: float = Field(
        default=0.2,
        ge=0.02,
        le=2,
        description="Seconds of silence after which streamed motion brakes.",
    )
    idle_time: float = Field(
        default=600.0,
        ge=0,
        description="Seconds at rest after which the motors switch off; 0 for never.",
    )
    priority: int = Field(
        default=80, ge=0, le=99, description="SCHED_FIFO priority; 0 asks for none."
    )

    @property
    def planned_stall(self) -> float:
        """For how long a velocity may last. A drive that is sent positions waits for the next."""
        stall = self.feedback_timeout if self.stall_room is None else self.stall_room
        return stall + 2 * self.period if stall and self.tracking_law == "velocity" else 0.0

    @model_validator(mode="after")
    def _survives_a_lost_frame(self) -> Self:
        for key in ("guard_time", "feedback_timeout"):
            if getattr(self, key) < 3 * self.period:
                raise ValueError(f"{key} must be at least three periods, {3 * self.period:g} s")
        whole_ms = math.isclose(self.period * 1e3, round(self.period * 1e3))
        if self.tracking_law == "interpolated" and not (whole_ms and self.period <= 0.01):
            raise ValueError("the interpolated law needs a period of whole milliseconds, up to 10")
        return self


class TrajectoryController(Section):
    allow_partial_joints_goal: bool = Field(
        default=False, description="Accept goals that name only some joints; the others stay put."
    )
    allow_integration_in_goal_trajectories: bool = Field(
        default=False,
        description="Accept points with velocities or accelerations but no positions.",
    )
    allow_nonzero_velocity_at_trajectory_end: bool = Field(
        default=False, description="Accept action goals that end at speed, and append a stop."
    )
    goal_time: float = Field(
        default=1.0, gt=0, le=60, description="Seconds after its end in which a goal must settle."
    )


class Pose(Section):
    xyz: Vector = Field(default=(0.0, 0.0, 0.0), description="Position in metres.")
    rpy: Vector = Field(default=(0.0, 0.0, 0.0), description="Roll, pitch and yaw in radians.")

    @model_validator(mode="after")
    def _in_si_units(self) -> Self:
        if max(map(abs, self.xyz)) > 5:
            raise ValueError(f"xyz {list(self.xyz)} looks like millimetres; give metres, up to 5")
        if max(map(abs, self.rpy)) > 6.3:
            raise ValueError(f"rpy {list(self.rpy)} looks like degrees; give radians, up to 6.3")
        return self


class Geometry(Section):
    dh_base: Pose = Field(description="Frame 0 of the DH table, in base_link.")
    flange_offset: float = Field(ge=0, le=1, description="Metres from wrist to flange.")
    tool: Pose = Field(default=Pose(), description="tool0, in flange.")
    camera: Pose = Field(
        default=Pose(), description="The camera's optical frame in flange, until it is calibrated."
    )


class Box(Section):
    lower: Vector = Field(description="The corner with the lowest x, y and z, in base_link.")
    upper: Vector = Field(description="The opposite corner.")

    @model_validator(mode="after")
    def _is_a_box(self) -> Self:
        if max(map(abs, self.lower + self.upper)) > 10:
            raise ValueError("a corner looks like millimetres; give metres, up to 10")
        if any(low > high for low, high in zip(self.lower, self.upper, strict=True)):
            raise ValueError("lower must not lie above upper in x, y or z")
        return self


class Workspace(Section):
    """What the tool and the Z column stay out of. Boxes do not allow for a run-on."""

    floor: float | None = Field(
        default=None, ge=-5, le=5, description="The height in base_link to stay above, in metres."
    )
    keep_out: dict[str, Box] = Field(
        default={}, max_length=16, description="Boxes to stay out of, by name; at most 16."
    )
    tool_radius: float = Field(
        default=0.05, ge=0, le=0.5, description="Of the capsule from the wrist to tool0."
    )
    column_half_width: float = Field(
        default=0.05, ge=0, le=0.5, description="Of the square Z column above the wrist."
    )


class Corrections(Section):
    """Bounds on the offsets that sensor nodes add to the motion."""

    max_offset: float = Field(default=0.01, gt=0, le=0.1, description="The largest, in metres.")
    max_angle: float = Field(default=0.05, gt=0, le=0.3, description="For each wrist joint.")
    max_speed: float = Field(default=0.02, gt=0, le=0.1, description="Of its change, in m/s.")
    max_angular_speed: float = Field(default=0.06, gt=0, le=0.3, description="Likewise, in rad/s.")
    fade_time: float = Field(
        default=3.0, ge=0.1, le=60, description="Seconds over which a silent sender's offset fades."
    )
    listen_only: bool = Field(default=False, description="Show corrections, but apply none.")


class FlightRecorder(Section):
    """On a fault, or when the cycle dies or is frozen for 2 s, it writes to `recordings/`.

    It deletes only files that still have its name for them, so rename one to keep it.
    """

    history: float = Field(
        default=30.0, ge=1, le=300, description="Seconds before a fault that are kept."
    )
    quota: float = Field(
        default=200.0,
        ge=0,
        le=1e6,
        description="Megabytes that its files may take; the oldest go first. 0 writes none.",
    )


class Output(Section):
    """A step waits for the service's success, and for the confirmation to show the wanted state.

    A program's first request is sent up to four times if no answer comes, since a driver that has
    just started may not yet know where to answer. A stop leaves outputs as they are.
    """

    service: str = Field(pattern=_ROS_NAME, description="The std_srvs/SetBool that switches it.")
    confirmation: str | None = Field(
        default=None, pattern=_ROS_NAME, description="A std_msgs/Bool topic with its true state."
    )
    timeout: float = Field(
        default=2.0, gt=0, le=600, description="Seconds for the answer and the confirmation."
    )


class PlanningLimits(Section):
    velocity: PositiveFloat = Field(description="For our planners, the URDF and MoveIt.")
    acceleration: PositiveFloat = Field(description="Likewise.")
    jerk: PositiveFloat = Field(description="Likewise.")


class HardLimits(Section):
    velocity: PositiveFloat = Field(description="No set-point passes it; 1.1 x planning or more.")
    acceleration: PositiveFloat = Field(description="Likewise.")


class Drive(Section):
    node_id: int = Field(ge=1, le=127, description="The CANopen node id.")
    gear: PositiveFloat = Field(description="Motor turns for one turn of the gearbox's output.")
    feed: PositiveFloat = Field(description="Travel for one turn of the gearbox's output.")
    resolution: PositiveFloat = Field(description="Travel for one position count.")
    direction: Literal[1, -1] = Field(
        default=1, description="-1 if counts fall as the joint value rises."
    )
    scale: float = Field(
        default=1.0,
        ge=0.95,
        le=1.05,
        description="A joint value is zero + scale x the reading. A calibration replaces both.",
    )
    zero: float = Field(default=0.0, ge=-0.1, le=0.1, description="See scale.")
    polarity: Literal[0x00, 0xC0] = Field(
        default=0, description="What the drive's 0x607E must hold."
    )
    enable_logic: int = Field(default=2, ge=0, description="What the drive's 0x6510:10 must hold.")
    vendor_id: Identifier | None = Field(
        default=0x1D, description="Expected in 0x1018:01; null for any."
    )
    product_code: Identifier | None = Field(
        default=None, description="Expected in 0x1018:02, if given."
    )
    serial_number: Identifier | None = Field(
        default=None, description="Expected in 0x1018:04, if given."
    )


class Homing(Section):
    method: Literal[1, 2, 7, 11, 17, 18, 23, 27] = Field(
        description="The CiA 402 homing method, in the drive's sense of direction."
    )
    speed: PositiveFloat = Field(description="While searching for the switch.")
    creep_speed: PositiveFloat = Field(description="While finding its edge.")
    switch_position: float = Field(description="The joint value at the reference point.")
    park: float = Field(description="Where homing leaves the joint, inside its range.")
    absolute_reading: Annotated[int, Field(ge=-(2**31), lt=2**31)] | None = Field(
        default=None,
        description="Only for an absolute encoder: the counts that it reads at the reference "
        "point. The axis then needs no homing.",
    )


class Gains(Section):
    """`festo tune` proposes these.

    An axis with a `kp` below 20 gets 8 / `kp` - 0.4 s more, up to 4 s, to close an error and to
    come to rest. Cautious gains are a `kp` of 1.5 alone: the axis may be 5 mm off its path and
    takes seconds to settle, and jogs, profile moves and homing run at a twentieth of the planning
    velocity.
    """

    lag: float = Field(ge=0, le=0.1, description="Seconds by which the drive's velocity lags.")
    kp: PositiveFloat = Field(description="Proportional gain, 1/s; at most 0.5 / period.")
    ki: float = Field(ge=0, le=5000, description="Integral gain, 1/s².")
    kd: float = Field(ge=0, le=0.9, description="Derivative gain, no unit.")
    drive_kp: float = Field(
        default=50.0,
        ge=5,
        le=1000,
        description="The drive's own position gain, 1/s; interpolated law only.",
    )
    tuned: bool = Field(
        default=True,
        description="If false, the axis runs on cautious gains until the robot is commissioned.",
    )
    velocity_scale: float = Field(
        default=1.0, ge=0.8, le=1.25, description="The drive's true velocity over the one sent."
    )
    ka: float = Field(default=0.0, ge=-0.3, le=0.3, description="Acceleration feed-forward, s.")
    kj: float = Field(default=0.0, ge=-0.03, le=0.03, description="Jerk feed-forward, s².")
    smoothing: float = Field(
        default=0.0, ge=0, le=0.2, description="Time constant of a low-pass on the feed-forward, s."
    )
    dead_band: float = Field(
        default=0.0, ge=0, le=0.02, description="The velocity that friction takes off each command."
    )

    @property
    def mean_lag(self) -> float:
        """Of the drive that these gains were made for."""
        return max(self.lag + self.ka - self.smoothing, 0.0)


class Tolerance(Section):
    goal: PositiveFloat = Field(description="A goal succeeds only this near to its target.")
    standstill: PositiveFloat = Field(description="The speed below which the joint stands still.")
    start: PositiveFloat = Field(description="How far off a trajectory's start may be.")
    following: PositiveFloat = Field(
        description="A following error that is a fault; so is a tenth of it that lasts."
    )


class Joint(Section):
    linear: ClassVar[bool]
    # No gantry of this kind has more; a larger value was typed in millimetres or degrees.
    plausible: ClassVar[dict[str, float]]

    range: tuple[float, float] = Field(description="The lowest and the highest joint value.")
    overtravel: tuple[PositiveFloat, PositiveFloat] | None = Field(
        default=None,
        description="The room from each end of the range to its hard stop. Near an end, speed is "
        "capped so that the run-on after a loss of the PC fits. Without it, nothing is capped.",
    )
    planning: PlanningLimits
    hard: HardLimits
    drive: Drive
    homing: Homing
    gains: Gains
    tolerance: Tolerance
    _name: str = PrivateAttr("")

    @property
    def name(self) -> str:
        return self._name

    def show(self, value: float, per: str = "") -> str:
        return quantities.show(value, self.linear, per)

    def show_range(self) -> str:
        return f"{self.show(self.range[0])} to {self.show(self.range[1])}"

    @model_validator(mode="after")
    def _in_si_units(self) -> Self:
        typed, wanted = ("millimetres", "metres") if self.linear else ("degrees", "radians")
        for key, most in self.plausible.items():
            found = attrgetter(key)(self)
            for value in found if isinstance(found, tuple) else (found or 0.0,):
                if abs(value) > most:
                    raise ValueError(
                        f"{key}: {value:g} looks like {typed}; give {wanted}, at most {most:g}"
                    )
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        lower, upper = self.range
        if lower >= upper:
            raise ValueError(f"range must rise, but goes from {lower:g} to {upper:g}")
        if not lower < self.homing.park < upper:
            raise ValueError(f"homing.park must lie inside the range, {lower:g} to {upper:g}")
        for key in ("velocity", "acceleration"):
            least = 1.1 * getattr(self.planning, key)
            if getattr(self.hard, key) < least * (1 - 1e-9):
                raise ValueError(f"hard.{key} must be at least 1.1 x planning.{key}, {least:g}")
        if not self.homing.creep_speed <= self.homing.speed <= self.planning.velocity:
            raise ValueError("homing.speed must lie between creep_speed and planning.velocity")
        if self.tolerance.goal < 2 * self.drive.resolution:
            raise ValueError("tolerance.goal must be at least twice drive.resolution")
        return self


def _plausible(travel: float, speed: float, small: float) -> dict[str, float]:
    return {
        "range": travel,
        "overtravel": 10 * small,
        "planning.velocity": speed,
        "planning.acceleration": 10 * speed,
        "planning.jerk": 200 * speed,
        "hard.velocity": 1.5 * speed,
        "hard.acceleration": 20 * speed,
        "drive.feed": travel,
        "drive.resolution": small / 100,
        "gains.dead_band": small / 10,
        "homing.speed": speed,
        "homing.switch_position": travel,
        "tolerance.goal": small / 5,
        "tolerance.standstill": small,
        "tolerance.start": small,
        "tolerance.following": 2 * small,
    }


class LinearJoint(Joint):
    linear = True
    plausible = _plausible(travel=5, speed=4, small=0.05)


class RotaryJoint(Joint):
    linear = False
    plausible = _plausible(travel=6.3, speed=10, small=0.2)


class Joints(Section):
    joint_x: LinearJoint
    joint_y: LinearJoint
    joint_z: LinearJoint
    joint_rotz: RotaryJoint
    joint_roty: RotaryJoint
    joint_rotx: RotaryJoint

    @model_validator(mode="after")
    def _name_the_joints(self) -> Self:
        owners: dict[int, str] = {}
        for name, joint in self:
            joint._name = name
            if (owner := owners.setdefault(joint.drive.node_id, name)) != name:
                raise ValueError(f"{owner} and {name} both have node_id {joint.drive.node_id}")
        return self


JOINT_NAMES = tuple(Joints.model_fields)
VERTICAL_AXIS = JOINT_NAMES.index("joint_z")


class RobotConfig(Section):
    """The one source of geometry, limits, node ids and gains, also for the URDF and MoveIt.

    Pass a copy of config/robot.yaml with `--config`, `FESTO_CONFIG` or the launch argument
    `config`. The stack reads it when it starts.

    Units are metres, radians and seconds. A value that looks like millimetres or degrees is an
    error, and so is an unknown or repeated key. The file may be UTF-8, UTF-16 or Windows-1252, up
    to 256 KiB; `1e-3` and `0x1D` are numbers.
    """

    version: Literal[1] = Field(description="The version of this format.")
    commissioned: bool = Field(
        default=False, description="While false, real drives run at 10 % speed."
    )
    frame_prefix: str = Field(
        default="", pattern=r"^[A-Za-z0-9_/]*$", description="Put before every TF frame's name."
    )
    data_dir: Path | None = Field(
        default=None,
        description="The folder for taught poses, calibration and recordings, relative to this "
        "file. By default one under ~/.local/share/festo_gantry.",
    )
    bus: Bus = Bus()
    cycle: Cycle = Cycle()
    trajectory_controller: TrajectoryController = TrajectoryController()
    corrections: Corrections = Corrections()
    workspace: Workspace = Workspace()
    flight_recorder: FlightRecorder = FlightRecorder()
    outputs: dict[str, Output] = Field(
        default={},
        max_length=32,
        description="Grippers and the like that programs switch, by name.",
    )
    geometry: Geometry
    joints: Joints

    @cached_property
    def axes(self) -> tuple[Joint, ...]:
        return tuple(joint for _, joint in self.joints)

    @property
    def simulated(self) -> bool:
        return self.bus.interface == SIMULATOR_INTERFACE

    @property
    def speed_cap(self) -> float:
        return 1.0 if self.commissioned or self.simulated else UNCOMMISSIONED_SPEED

    @property
    def bus_load(self) -> float:
        return CYCLE_BITS / self.bus.bitrate / self.cycle.period

    def on_simulator(self, channel: str) -> Self:
        bus = Bus(interface=SIMULATOR_INTERFACE, channel=channel, bitrate=self.bus.bitrate)
        return self.model_copy(update={"bus": bus})

    def with_joints(self, axes: Sequence[Joint]) -> Self:
        joints = self.joints.model_copy(update=dict(zip(JOINT_NAMES, axes, strict=True)))
        changed = self.model_copy(update={"joints": joints})
        vars(changed).pop("axes", None)  # the copy took the cached ones along
        return changed

    @model_validator(mode="after")
    def _fits_the_period(self) -> Self:
        if self.bus_load > MAX_BUS_LOAD:
            least = self.cycle.period * self.bus_load / MAX_BUS_LOAD
            raise ValueError(f"cycle.period must be at least {least:.4f} s at this bus.bitrate")
        most = 0.5 / self.cycle.period
        for name, joint in self.joints:
            if joint.gains.kp > most:
                raise ValueError(f"joints.{name}.gains.kp must be at most {most:g} at this period")
        return self


def default_config_path() -> Path:
    return share_dir() / "config" / "robot.yaml"


def load_config(path: Path | None = None) -> RobotConfig:
    path = path or default_config_path()
    config = userfiles.load(path, RobotConfig)
    if config.data_dir is None:
        return config
    folder = path.resolve().parent / os.path.expanduser(config.data_dir)  # noqa: PTH111, never raises
    return config.model_copy(update={"data_dir": folder})
