"""The shape of config/sim.yaml, once the shared drive keys are merged into each joint."""

import math
from typing import Annotated, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from festo_sim.camera_settings import CameraSettings
from festo_sim.drive.objects import ENTRIES, FACTOR_TERMS, HOMING_METHODS, keys_named

Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Small = Annotated[float, Field(ge=0, le=0.1)]
Vector = tuple[float, float, float]
Unsigned32 = Annotated[int, Field(ge=0, le=0xFFFFFFFF)]
FactorTerm = Annotated[int, Field(ge=1, le=0xFFFFFFFF)]
Factor = tuple[FactorTerm, FactorTerm]


def _object_name(value: object) -> object:
    name = f"{value:04X}" if isinstance(value, int) else value
    if isinstance(name, str) and not keys_named(name):
        raise ValueError('no such object; write it in hex and in quotes, like "6510:22"')
    return name


def _one_object(value: object) -> object:
    name = _object_name(value)
    if isinstance(name, str) and (len(keys := keys_named(name)) > 1 or keys - ENTRIES.keys()):
        raise ValueError('not one number; give its sub-index too, like "607D:01"')
    return name


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class JointSettings(_Section):
    """A drive and its axis. A key under `drives` is for all, and under a joint for that one."""

    node_id: Annotated[int, Field(ge=1, le=127)] = Field(description="The CANopen node id.")
    present: bool = Field(description="If false, the drive is not on the bus.")
    vendor_id: Unsigned32 = Field(description="0x1018:01.")
    device_type: Unsigned32 = Field(description="0x1000.")
    missing_objects: tuple[Annotated[str, BeforeValidator(_object_name)], ...] = Field(
        description='Objects that it lacks, such as `["6502", "6510:22"]`.'
    )

    position_counts: Positive = Field(
        description="The factor group, as counts in a metre or a degree."
    )
    velocity_counts: Positive = Field(description="Likewise.")
    acceleration_counts: Positive = Field(description="Likewise.")
    position_factor: Factor | None = Field(
        default=None, description="As [numerator, divisor], in place of the counts."
    )
    velocity_factor: Factor | None = Field(default=None, description="Likewise.")
    acceleration_factor: Factor | None = Field(default=None, description="Likewise.")
    polarity: Literal[0x00, 0x40, 0x80, 0xC0] = Field(
        description="0x607E: 0x80 inverts positions, 0x40 velocities."
    )
    enable_logic: Literal[0, 1, 2] = Field(description="CAN can enable the drive only with 2.")
    fault_coding: Literal["festo", "cia402"] = Field(
        description="With festo, a fault reads 0x0F and bit 4 is inverted."
    )
    pdo_mapping: Literal["factory", "labview"] = Field(
        description="All disabled, or the old controller's, enabled."
    )
    heartbeat_time: Annotated[float, Field(ge=0, le=65)] = Field(
        description="Anything but 0 turns node guarding off."
    )
    brake_delay: Annotated[float, Field(ge=0, le=32)] = Field(
        description="The time that the brake is given."
    )
    interpolation_period: Annotated[float, Field(ge=0.001, le=0.01)] = Field(
        description="The saved SYNC interval."
    )
    following_error_limit: NotNegative = Field(description="The drive's own trip; 0 is off.")
    standstill_velocity: Positive = Field(description="Saved 0x606F.")
    position_window: Positive = Field(description="Saved 0x6067.")
    profile_velocity: Positive = Field(description="Saved 0x6081.")
    profile_acceleration: Positive = Field(description="Saved 0x6083 and 0x6084.")
    quick_stop_deceleration: Positive = Field(description="Saved 0x6085.")
    homing_method: int = Field(description="Saved 0x6098.")
    homing_speeds: tuple[Positive, Positive] = Field(description="Saved 0x6099.")
    homing_acceleration: Positive = Field(description="Saved 0x609A.")
    objects: dict[Annotated[str, BeforeValidator(_one_object)], int] = Field(
        default={}, description='Any stored values, in counts, such as `{"607C": 20000}`. They win.'
    )

    enabled_reported: Literal["before_brake_delay", "after_brake_delay"] = Field(
        description="When Operation Enabled shows."
    )
    statusword_bit_15: Literal["referenced", "always_clear", "always_set"] = Field(
        description="What that bit says."
    )
    guarding_reaction: Literal["stop", "warn"] = Field(
        description="`warn` gives only an EMCY and the warning bit."
    )
    limit_switch_reaction: Literal["error", "warning"] = Field(
        default="error", description="`warning` blocks that direction and sets bit 7, with no EMCY."
    )
    homing_sets_bit_10: bool = Field(
        default=True, description="Whether homing ends with target reached."
    )
    polarity_turns_homing: bool = Field(
        default=False, description="Whether 0x607E mirrors the search."
    )
    sync_lock_count: Annotated[int, Field(ge=1)] = Field(
        description="Good SYNC intervals needed to lock."
    )
    sync_lock_timeout: Positive = Field(description="The time allowed for that.")
    sync_jitter_tolerance: Positive = Field(description="What makes an interval bad.")
    sync_misses_tolerated: Annotated[int, Field(ge=0)] = Field(
        description="How many in a row may be bad."
    )
    nmt_gap: NotNegative = Field(description="An NMT frame this soon after the last is ignored.")
    sdo_delay: NotNegative = Field(description="Until an SDO is answered.")
    boot_time: NotNegative = Field(description="Of a restart.")
    save_time: NotNegative = Field(description="Of storing the settings.")

    kind: Literal["linear", "rotary"] = Field(description="Of the axis.")
    gear: Positive = Field(description="Motor turns for one turn of the gearbox's output.")
    feed: Positive = Field(description="Metres or degrees for one turn of that output.")
    travel: tuple[float, float] = Field(description="The true range.")
    limit_switch_margin: NotNegative | None = Field(
        default=None, description="How far beyond it the limit switches lie."
    )
    home_cam_width: Positive | None = Field(
        default=None, description="The cam reaches this far up from its start."
    )
    home_cam_start: float = Field(default=0.0, description="Where the home cam begins.")
    absolute_encoder_zero: float | None = Field(
        default=None, description="Where an absolute encoder reads 0. It starts referenced."
    )
    hard_stop_margin: Positive = Field(description="How far beyond `travel` the hard stops lie.")
    switch_hysteresis: Positive = Field(description="Of each switch.")
    motor_reversed: bool = Field(
        description="The drive counts against the joint, and homes with method 18 or 27."
    )
    limit_switches_swapped: bool = Field(description="A wiring mistake.")
    start_position: float = Field(description="The true position at the start.")
    start_referenced: bool = Field(description="Whether this driver has homed it before.")
    lag_frequency: Annotated[float, Field(gt=0, le=1000)] = Field(
        description="Of the velocity loop, in Hz."
    )
    lag_damping: Annotated[float, Field(gt=0, le=10)] = Field(description="Its damping ratio.")
    dead_time: Annotated[float, Field(ge=0.001, le=0.1)] = Field(
        description="Its delay, in whole milliseconds but given in seconds."
    )
    velocity_scale_error: Annotated[float, Field(gt=-1, lt=1)] = Field(
        description="Its gain error, as a share."
    )
    velocity_loop: Literal["lag", "pi"] = Field(
        default="lag", description="`pi` has the same poles, and overshoots."
    )
    acceleration_limit: Positive | None = Field(
        default=None, description="What the drive has torque for."
    )
    belt_frequency: Annotated[float, Field(gt=0, le=200)] | None = Field(
        default=None, description="A resonance between motor and encoder, in Hz."
    )
    belt_damping: Annotated[float, Field(gt=0, le=10)] = Field(
        default=0.1, description="Its damping ratio."
    )
    dead_band: Small = Field(
        default=0.0, description="Friction, as the velocity that it takes off each command."
    )
    lost_motion: Small = Field(default=0.0, description="Backlash that the encoder sees.")
    velocity_noise: NotNegative = Field(description="RMS, on 0x606C.")
    position_gain: Positive = Field(description="The drive's own position loop, in 1/s.")
    top_speed: Positive = Field(description="The ceiling of the velocity loop.")
    friction: Positive = Field(description="The deceleration while coasting.")
    gravity: float = Field(description="The acceleration without torque; positive is down.")
    has_brake: bool = Field(description="Whether a brake holds it without torque.")
    brake_deceleration: Positive = Field(description="Of that brake.")

    @property
    def hard_stops(self) -> tuple[float, float]:
        return self.travel[0] - self.hard_stop_margin, self.travel[1] + self.hard_stop_margin

    @property
    def travel_per_motor_turn(self) -> float:
        """In metres or radians."""
        return (self.feed if self.kind == "linear" else math.radians(self.feed)) / self.gear

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        low, high = self.hard_stops
        if self.travel[0] >= self.travel[1]:
            raise ValueError("travel must be [lowest, highest]")
        if not low <= self.start_position <= high:
            raise ValueError(
                f"start_position {self.start_position:g} is beyond the hard stops at {low:g} and"
                f" {high:g}; give it in metres or radians"
            )
        if self.homing_method not in HOMING_METHODS:
            raise ValueError(f"homing_method must be one of {HOMING_METHODS}")
        for name, value in self.objects.items():
            (place,) = keys_named(name)
            kind, is_factor = ENTRIES[place].kind, place in FACTOR_TERMS
            if not (1 if is_factor else kind.lowest) <= value <= kind.highest:
                raise ValueError(f"objects: {name} cannot hold {value}")
        for key in ("dead_time", "interpolation_period", "heartbeat_time", "brake_delay"):
            if abs(math.remainder(getattr(self, key), 0.001)) > 1e-9:
                raise ValueError(f"{key} must be a whole number of milliseconds, given in seconds")
        return self


class Placement(_Section):
    xyz: Vector = Field(description="Position.")
    rpy: Vector = Field(description="Roll, pitch and yaw.")


class Drawing(_Section):
    """The gantry as drawn."""

    dh_base: Placement
    flange_offset: NotNegative = Field(description="From wrist to flange.")


class Imperfections(_Section):
    """How one gantry differs from the drawing, as standard deviations. No encoder sees it."""

    seed: Annotated[int, Field(ge=0)] | None = Field(
        description="Which gantry to build. With null it is as drawn, and rigid."
    )
    scale: Small = Field(description="Of belt pitch and pulley diameter.")
    squareness: Small = Field(description="The angles between the slides.")
    wrist_zero: Small = Field(description="Where the home switches trip.")
    wrist_tilt: Small = Field(description="Of the wrist's axes.")
    wrist_offset: Small = Field(description="Between them.")
    straightness: Small = Field(description="Waviness of the rails.")
    rail_twist: Small = Field(description="Their twist.")
    pulley_eccentricity: Small = Field(description="Of the belts' pulleys.")
    wrist_runout: Small = Field(description="Of the wrist's joints.")


class Structure(_Section):
    """How a gantry with a seed yields, in newtons and kilograms."""

    spread: Annotated[float, Field(ge=0, le=1)] = Field(
        description="Of each stiffness, from seed to seed."
    )
    belt_stiffness: tuple[Positive, Positive, Positive] = Field(description="EA of X, Y and Z.")
    pulley_stiffness: Positive = Field(description="Of teeth, shaft and gearbox.")
    overhang: Annotated[float, Field(ge=0.05)] = Field(
        description="From the end of travel to the pulley or support."
    )
    bridge_bending: Positive = Field(description="EI.")
    bridge_torsion: Positive = Field(description="GJ.")
    bridge_offset: float = Field(description="From the bridge to the column.")
    guide_stiffness: Positive = Field(description="Of the column's bearing, in N m/rad.")
    column_bending: Positive = Field(description="EI.")
    column_length: Annotated[float, Field(ge=0.05)] = Field(
        description="From that bearing to the wrist, with Z at the top."
    )
    wrist_stiffness: Positive = Field(description="In N m/rad.")
    carried_mass: NotNegative = Field(description="What the bridge carries.")
    swinging_mass: Positive = Field(description="Of the column's first mode, without the payload.")
    damping: Annotated[float, Field(gt=0, lt=1)] = Field(description="That mode's damping ratio.")
    backlash: Small = Field(description="In X and Y.")
    guide_friction: NotNegative = Field(
        description="The force that the guides hold before the backlash is crossed."
    )


class Load(_Section):
    payload: NotNegative = Field(default=0.0, description="In kilograms.")
    centre: Vector = Field(default=(0.0, 0.0, 0.0), description="Of the payload, in flange.")
    force: Vector = Field(default=(0.0, 0.0, 0.0), description="Newtons, in base_link.")
    point: Vector = Field(default=(0.0, 0.0, 0.0), description="Where it acts, in flange.")


class InstrumentSettings(_Section):
    """A tracker in a seeded place, and a force sensor that feels the payload swing."""

    target: Vector = Field(description="The tracker's reflector in flange, give or take 2 mm.")
    position_noise: Small = Field(description="Along each axis.")
    angle_noise: Small = Field(description="About each axis.")
    force_noise: NotNegative = Field(description="In N.")
    torque_noise: NotNegative = Field(description="In N m.")
    force_gain_error: Small = Field(description="As a share.")


class AdapterSettings(_Section):
    """The PC's adapter, which may be as slow as one on USB."""

    delay: Small = Field(description="For how long it holds each frame to the PC.")
    batch: Small = Field(description="It delivers once in this time.")


class Settings(_Section):
    """The simulated gantry, in metres, radians and seconds. Every value is an assumption.

    A file for `--sim-config` needs `version: 1`, and only what differs from config/sim.yaml.
    """

    version: Literal[1] = Field(description="The version of this format.")
    bit_rate: Annotated[int, Field(ge=10_000, le=1_000_000)] = Field(description="Bits per second.")
    adapter: AdapterSettings
    geometry: Drawing
    imperfections: Imperfections
    structure: Structure
    load: Load
    instruments: InstrumentSettings
    camera: CameraSettings
    joints: Annotated[dict[str, JointSettings], Field(min_length=1)]

    @model_validator(mode="after")
    def _check_node_ids(self) -> Self:
        owners: dict[int, str] = {}
        for name, joint in self.joints.items():
            owner = owners.setdefault(joint.node_id, name)
            if owner != name:
                raise ValueError(f"{owner} and {name} both have node_id {joint.node_id}")
        return self
