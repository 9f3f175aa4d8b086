"""What a recording holds: ROS 2 messages in CDR, written without ROS.

The file is MCAP with the `ros2` profile and its own definitions. The metadata record `festo_gantry`
has the `version`, the `reason` and the `configuration`. /recording/cycle and /recording/can come
each cycle, /recording/status on each change, /recording/statistics once a second, and
/recording/wrench as it is heard.

Any change to a layout here needs a new VERSION, and a reader for the old one.
"""

import struct
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from festo_driver.cycle.messages import Trace
from festo_driver.drive import tap

VERSION = 1
METADATA = "festo_gantry"  # the MCAP metadata record with the version and the configuration

# A prefix of their own keeps `ros2 bag play` from feeding a running robot.
CYCLE = "/recording/cycle"
FRAMES = "/recording/can"
STATUS = "/recording/status"
STATISTICS = "/recording/statistics"
WRENCH = "/recording/wrench"

OK, WARN, ERROR, STALE = range(4)  # the levels of a DiagnosticStatus


class Entry(NamedTuple):
    time: float  # on the monotonic clock
    topic: str
    data: bytes


# Wider fields come first, so CDR needs no padding between them.
_CYCLE_FIELDS = (
    ("float64", "time", "of the measurement, in seconds on the PC's monotonic clock"),
    ("float64[6]", "reference", "where each joint should be at that time, in m and rad"),
    ("float64[6]", "position", "where it is"),
    ("float64[6]", "reference_velocity", ""),
    ("float64[6]", "velocity", ""),
    ("float64[6]", "output", "the set-point for the drive"),
    ("float64[6]", "output_velocity", ""),
    ("float64[6]", "offset", "the correction that the reference includes"),
    ("float64", "rate", "the share of their speed at which trajectories run"),
    ("float64", "time_from_start", "on the running trajectory's own clock"),
    ("float64", "lateness", "of SYNC, in seconds"),
    ("float64", "duration", "from SYNC to the last command, in seconds"),
    ("uint64", "number", "counts cycles; a gap means that the recorder fell behind"),
    ("bool", "valid", "every drive is heard"),
)
CYCLE_TYPE = np.dtype(
    [
        (name, np.dtype(kind.removesuffix("[6]")).newbyteorder("<"), (6,) * kind.endswith("]"))
        for kind, name, _ in _CYCLE_FIELDS
    ]
)
FRAME_TYPE = np.dtype(
    [("time", "<f8"), ("id", "<u4"), ("length", "<u2"), ("direction", "<u2"), ("data", "u1", 8)]
)


def _schema(text: str, **parts: str) -> str:
    """A definition, followed by those that it uses. In their names `__` stands for a slash."""
    used = (f"{'=' * 80}\nMSG: {name.replace('__', '/')}\n{part}" for name, part in parts.items())
    return "\n".join((text, *used)) + "\n"


_VALUES_SCHEMA = (
    "diagnostic_msgs/msg/DiagnosticStatus",
    _schema(
        "byte OK=0\nbyte WARN=1\nbyte ERROR=2\nbyte STALE=3\nbyte level\n"
        "string name\nstring message\nstring hardware_id\ndiagnostic_msgs/KeyValue[] values",
        diagnostic_msgs__KeyValue="string key\nstring value",
    ),
)
SCHEMAS = {
    CYCLE: (
        "festo_recording/msg/Cycle",
        _schema("\n".join(f"{k} {n}  # {note}".rstrip("# ") for k, n, note in _CYCLE_FIELDS)),
    ),
    FRAMES: (
        "festo_recording/msg/CanFrames",
        _schema(
            "festo_recording/CanFrame[] frames  # those of one cycle",
            festo_recording__CanFrame=(
                f"uint16 RECEIVED={tap.RECEIVED}\nuint16 SENT={tap.SENT}\n"
                f"uint16 UNSENT={tap.UNSENT}\n"
                "float64 time  # when the cycle sent or read it, on the clock of Cycle.time\n"
                "uint32 id  # with SocketCAN's flags: bit 31 extended, 30 remote, 29 error\n"
                "uint16 length\nuint16 direction\nuint8[8] data"
            ),
        ),
    ),
    STATUS: _VALUES_SCHEMA,
    STATISTICS: _VALUES_SCHEMA,
    WRENCH: (
        "geometry_msgs/msg/WrenchStamped",
        _schema(
            "std_msgs/Header header\ngeometry_msgs/Wrench wrench",
            std_msgs__Header="builtin_interfaces/Time stamp\nstring frame_id",
            builtin_interfaces__Time="int32 sec\nuint32 nanosec",
            geometry_msgs__Wrench="geometry_msgs/Vector3 force\ngeometry_msgs/Vector3 torque",
            geometry_msgs__Vector3="float64 x\nfloat64 y\nfloat64 z",
        ),
    ),
}

_LITTLE_ENDIAN = b"\0\1\0\0"  # CDR's header; alignment counts from its end
_CYCLE = struct.Struct("<47dQ?")


class _Packer:
    def __init__(self) -> None:
        self.data = bytearray(_LITTLE_ENDIAN)

    def numbers(self, code: str, *values: float) -> None:
        self.data += bytes((len(_LITTLE_ENDIAN) - len(self.data)) % struct.calcsize(code))
        self.data += struct.pack(f"<{len(values)}{code}", *values)

    def texts(self, *texts: str) -> None:
        for text in texts:
            raw = text.encode(errors="replace") + b"\0"
            self.numbers("I", len(raw))
            self.data += raw


class _Unpacker:
    def __init__(self, data: bytes) -> None:
        self._data, self._at = data[len(_LITTLE_ENDIAN) :], 0

    def number(self, code: str) -> float:
        size = struct.calcsize(code)
        self._at += -self._at % size + size
        value: float = struct.unpack_from(f"<{code}", self._data, self._at - size)[0]
        return value

    def text(self) -> str:
        size = int(self.number("I"))
        self._at += size
        return self._data[self._at - size : self._at - 1].decode(errors="replace")


def encode_cycle(trace: Trace) -> bytes:
    now = trace.snapshot
    return _LITTLE_ENDIAN + _CYCLE.pack(
        now.time,
        *now.reference,
        *now.position,
        *now.reference_velocity,
        *now.velocity,
        *now.output,
        *now.output_velocity,
        *now.offset,
        now.rate,
        now.time_from_start,
        trace.lateness,
        trace.duration,
        trace.number,
        now.valid,
    )


def cycle_row(data: bytes) -> bytes:
    """One row of CYCLE_TYPE."""
    (row,) = struct.unpack_from(f"{CYCLE_TYPE.itemsize}s", data, len(_LITTLE_ENDIAN))
    return bytes(row)


def encode_frames(frames: bytes) -> bytes:
    """Of one frame or more."""
    return _LITTLE_ENDIAN + struct.pack("<I4x", len(frames) // tap.FRAME.size) + frames


def frame_rows(data: bytes) -> bytes:
    """Rows of FRAME_TYPE."""
    size = int(_Unpacker(data).number("I")) * FRAME_TYPE.itemsize
    return bytes(struct.unpack_from(f"8x{size}s", data, len(_LITTLE_ENDIAN))[0])


def encode_values(level: int, name: str, message: str, values: Mapping[str, object]) -> bytes:
    packer = _Packer()
    packer.numbers("B", level)
    packer.texts(name, message, "")
    packer.numbers("I", len(values))
    for key, value in values.items():
        packer.texts(key, str(value).lower() if isinstance(value, bool) else str(value))
    return bytes(packer.data)


def decode_values(data: bytes) -> dict[str, str]:
    unpacker = _Unpacker(data)
    unpacker.number("B")
    for _ in range(3):
        unpacker.text()
    return {unpacker.text(): unpacker.text() for _ in range(int(unpacker.number("I")))}


def encode_wrench(sec: int, nanosec: int, frame: str, wrench: Sequence[float]) -> bytes:
    packer = _Packer()
    packer.numbers("i", sec, nanosec)
    packer.texts(frame)
    packer.numbers("d", *wrench)
    return bytes(packer.data)


def decode_wrench(data: bytes) -> tuple[int, str, list[float]]:
    """The stamp in nanoseconds, the frame, and force and torque."""
    unpacker = _Unpacker(data)
    stamp = int(unpacker.number("i")) * 10**9 + int(unpacker.number("I"))
    return stamp, unpacker.text(), [unpacker.number("d") for _ in range(6)]
