"""The `camera` section of config/sim.yaml."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Vector = tuple[float, float, float]
Pixels = Annotated[int, Field(ge=64, le=4096)]
Edge = Annotated[float, Field(ge=0.001, le=2)]
Coefficient = Annotated[float, Field(ge=-1, le=1)]


class CameraSettings(BaseModel):
    """For `festo sim camera`. Its mount is a little off that in robot.yaml."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    xyz: Vector = Field(description="The optical frame's position in flange.")
    rpy: Vector = Field(description="Its roll, pitch and yaw.")
    size: tuple[Pixels, Pixels] = Field(description="Width and height, in pixels.")
    focal_length: Annotated[float, Field(ge=50)] = Field(description="In pixels.")
    principal_point: tuple[float, float] = Field(description="In pixels.")
    distortion: tuple[Coefficient, Coefficient, Coefficient, Coefficient, Coefficient] = Field(
        description="As plumb_bob."
    )
    blur: Annotated[float, Field(ge=0.3, le=5)] = Field(
        description="A standard deviation, in pixels."
    )
    noise: Annotated[float, Field(ge=0, le=50)] = Field(
        description="A standard deviation, in grey levels of 255."
    )
    rate: Annotated[float, Field(ge=1, le=200)] = Field(description="Images a second.")
    latency: Annotated[float, Field(ge=0, le=2)] = Field(
        description="From exposure to publication."
    )
    stamp_offset: Annotated[float, Field(ge=-60, le=60)] = Field(
        default=0.0, description="The stamp less the time of exposure."
    )
    marker_id: Annotated[int, Field(ge=0, lt=50)] = Field(description="In OpenCV's 4X4_50.")
    marker_size: Annotated[float, Field(gt=0, le=2)] = Field(
        description="The side of its black square."
    )
    marker_xyz: Vector = Field(description="In base_link.")
    marker_rpy: Vector = Field(description="Its roll, pitch and yaw.")
    block_size: tuple[Edge, Edge, Edge] | None = Field(
        default=None, description="Of a speckled block to scan."
    )
    block_xyz: Vector = Field(default=(0.0, 0.0, 0.6), description="Its centre.")
