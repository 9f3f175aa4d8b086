"""The link's encoding.

A trajectory travels as a shared-memory file beside its message, so the cycle takes over any size
in constant time and a stop never queues behind one.
"""

import mmap
import os
from typing import Any

import msgspec
import numpy as np

from festo_driver.control.paths.spline import Spline
from festo_driver.cycle.messages import Report, Request
from festo_driver.cycle.sockets import MAX_MESSAGE
from festo_driver.support.memory_file import memory_file

# Reports quote what requests say, some of it more than once, and must still fit.
MAX_REQUEST = MAX_MESSAGE // 8
_reports = msgspec.msgpack.Decoder(Report)

encode_report = msgspec.msgpack.Encoder().encode


def decode_report(data: bytes) -> Report:
    report: Report = _reports.decode(data)
    return report


def encode_request(request: Request) -> tuple[bytes, list[int]]:
    """The message, and the file descriptors to send with it."""
    files: list[int] = []

    def share(value: Any) -> Any:
        if not isinstance(value, Spline):
            return float(value)  # a NumPy scalar
        files.append(memory_file(value.to_array().data))
        return len(files) - 1

    return msgspec.msgpack.encode(request, enc_hook=share), files


def decode_request(data: bytes, files: list[int]) -> Request:
    def attach(_: type, index: int) -> Spline:
        memory = mmap.mmap(files[index], 0, prot=mmap.PROT_READ)
        return Spline.from_array(np.frombuffer(memory, np.float64))

    try:
        return msgspec.msgpack.decode(data, type=Request, dec_hook=attach)
    finally:
        for file in files:
            os.close(file)
