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
    """One drive and its axis. The keys are explained in docs/simulator.md."""

    node_id: Annotated[int, Field(ge=1, le=127)]
    present: bool
    vendor_id: Unsigned32
    device_type: Unsigned32
    missing_objects: tuple[Annotated[str, BeforeValidator(_object_name)], ...]

    position_counts: Positive
    velocity_counts: Positive
    acceleration_counts: Positive
    position_factor: Factor | None = None
    velocity_factor: Factor | None = None
    acceleration_factor: Factor | None = None
    polarity: Literal[0x00, 0x40, 0x80, 0xC0]
    enable_logic: Literal[0, 1, 2]
    fault_coding: Literal["festo", "cia402"]
    pdo_mapping: Literal["factory", "labview"]
    heartbeat_time: Annotated[float, Field(ge=0, le=65)]
    brake_delay: Annotated[float, Field(ge=0, le=32)]
    interpolation_period: Annotated[float, Field(ge=0.001, le=0.01)]
    following_error_limit: NotNegative
    standstill_velocity: Positive
    position_window: Positive
    profile_velocity: Positive
    profile_acceleration: Positive
    quick_stop_deceleration: Positive
    homing_method: int
    homing_speeds: tuple[Positive, Positive]
    homing_acceleration: Positive
    objects: dict[Annotated[str, BeforeValidator(_one_object)], int] = {}

    enabled_reported: Literal["before_brake_delay", "after_brake_delay"]
    statusword_bit_15: Literal["referenced", "always_clear", "always_set"]
    guarding_reaction: Literal["stop", "warn"]
    limit_switch_reaction: Literal["error", "warning"] = "error"
    homing_sets_bit_10: bool = True
    polarity_turns_homing: bool = False
    sync_lock_count: Annotated[int, Field(ge=1)]
    sync_lock_timeout: Positive
    sync_jitter_tolerance: Positive
    sync_misses_tolerated: Annotated[int, Field(ge=0)]
    nmt_gap: NotNegative
    sdo_delay: NotNegative
    boot_time: NotNegative
    save_time: NotNegative

    kind: Literal["linear", "rotary"]
    gear: Positive
    feed: Positive
    travel: tuple[float, float]
    limit_switch_margin: NotNegative | None = None
    home_cam_width: Positive | None = None
    home_cam_start: float = 0.0
    absolute_encoder_zero: float | None = None
    hard_stop_margin: Positive
    switch_hysteresis: Positive
    motor_reversed: bool
    limit_switches_swapped: bool
    start_position: float
    start_referenced: bool
    lag_frequency: Annotated[float, Field(gt=0, le=1000)]
    lag_damping: Annotated[float, Field(gt=0, le=10)]
    dead_time: Annotated[float, Field(ge=0.001, le=0.1)]
    velocity_scale_error: Annotated[float, Field(gt=-1, lt=1)]
    velocity_loop: Literal["lag", "pi"] = "lag"
    acceleration_limit: Positive | None = None
    belt_frequency: Annotated[float, Field(gt=0, le=200)] | None = None
    belt_damping: Annotated[float, Field(gt=0, le=10)] = 0.1
    dead_band: Small = 0.0
    lost_motion: Small = 0.0
    velocity_noise: NotNegative
    position_gain: Positive
    top_speed: Positive
    friction: Positive
    gravity: float
    has_brake: bool
    brake_deceleration: Positive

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
    xyz: Vector
    rpy: Vector


class Drawing(_Section):
    dh_base: Placement
    flange_offset: NotNegative


class Imperfections(_Section):
    seed: Annotated[int, Field(ge=0)] | None
    scale: Small
    squareness: Small
    wrist_zero: Small
    wrist_tilt: Small
    wrist_offset: Small
    straightness: Small
    rail_twist: Small
    pulley_eccentricity: Small
    wrist_runout: Small


class Structure(_Section):
    spread: Annotated[float, Field(ge=0, le=1)]
    belt_stiffness: tuple[Positive, Positive, Positive]
    pulley_stiffness: Positive
    overhang: Annotated[float, Field(ge=0.05)]
    bridge_bending: Positive
    bridge_torsion: Positive
    bridge_offset: float
    guide_stiffness: Positive
    column_bending: Positive
    column_length: Annotated[float, Field(ge=0.05)]
    wrist_stiffness: Positive
    carried_mass: NotNegative
    swinging_mass: Positive
    damping: Annotated[float, Field(gt=0, lt=1)]
    backlash: Small
    guide_friction: NotNegative


class Load(_Section):
    payload: NotNegative = 0.0
    centre: Vector = (0.0, 0.0, 0.0)
    force: Vector = (0.0, 0.0, 0.0)
    point: Vector = (0.0, 0.0, 0.0)


class InstrumentSettings(_Section):
    target: Vector
    position_noise: Small
    angle_noise: Small
    force_noise: NotNegative
    torque_noise: NotNegative
    force_gain_error: Small


class AdapterSettings(_Section):
    delay: Small
    batch: Small


class Settings(_Section):
    version: Literal[1]
    bit_rate: Annotated[int, Field(ge=10_000, le=1_000_000)]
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
