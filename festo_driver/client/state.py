"""What the client reports, as plain values."""

from dataclasses import dataclass, fields
from typing import Any, Self


@dataclass(frozen=True)
class AxisState:
    name: str
    node_id: int
    online: bool
    powered: bool
    homed: bool
    drive_state: str
    statusword: int
    error: str


@dataclass(frozen=True)
class RobotStatus:
    """The fields of festo_gantry/HardwareStatus."""

    state: str
    ready: bool
    simulated: bool
    active_source: str
    speed_cap: float
    axes: tuple[AxisState, ...]
    last_fault: str
    last_refusal: str

    @classmethod
    def _of(cls, message: Any) -> Self:
        axes = tuple(AxisState(**_values(AxisState, axis)) for axis in message.axes)
        return cls(**{**_values(cls, message), "axes": axes})


@dataclass(frozen=True)
class JointState:
    time: float  # of the measurement, in seconds since the epoch
    positions: tuple[float, ...]
    velocities: tuple[float, ...]


def _values(kind: Any, message: Any) -> dict[str, Any]:
    return {field.name: getattr(message, field.name) for field in fields(kind)}
