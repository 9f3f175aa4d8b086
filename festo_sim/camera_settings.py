"""The `camera` section of config/sim.yaml. The keys are explained in docs/vision.md."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Vector = tuple[float, float, float]
Pixels = Annotated[int, Field(ge=64, le=4096)]
Edge = Annotated[float, Field(ge=0.001, le=2)]
Coefficient = Annotated[float, Field(ge=-1, le=1)]


class CameraSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    xyz: Vector
    rpy: Vector
    size: tuple[Pixels, Pixels]
    focal_length: Annotated[float, Field(ge=50)]
    principal_point: tuple[float, float]
    distortion: tuple[Coefficient, Coefficient, Coefficient, Coefficient, Coefficient]
    blur: Annotated[float, Field(ge=0.3, le=5)]
    noise: Annotated[float, Field(ge=0, le=50)]
    rate: Annotated[float, Field(ge=1, le=200)]
    latency: Annotated[float, Field(ge=0, le=2)]
    stamp_offset: Annotated[float, Field(ge=-60, le=60)] = 0.0
    marker_id: Annotated[int, Field(ge=0, lt=50)]
    marker_size: Annotated[float, Field(gt=0, le=2)]
    marker_xyz: Vector
    marker_rpy: Vector
    block_size: tuple[Edge, Edge, Edge] | None = None
    block_xyz: Vector = (0.0, 0.0, 0.6)
