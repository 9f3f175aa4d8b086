"""Takes a message together with its publisher's id, which rclpy on Jazzy leaves out.

The structures are those of rmw/types.h and rcutils. A ROS distribution keeps its ABI.
"""

import ctypes
from ctypes import POINTER, c_bool, c_int64, c_size_t, c_uint8, c_uint64, c_void_p
from typing import Any, NamedTuple

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription

from festo_driver.nodes.shared.runtime import arrival_of

_NOTHING_TAKEN = 401  # RCL_RET_SUBSCRIPTION_TAKE_FAILED
_UNNUMBERED = 2**64 - 1


class _Allocator(ctypes.Structure):
    _fields_ = (("functions_and_state", c_void_p * 5),)


class _Serialized(ctypes.Structure):
    _fields_ = (
        ("buffer", c_void_p),
        ("length", c_size_t),
        ("capacity", c_size_t),
        ("allocator", _Allocator),
    )


class _Info(ctypes.Structure):
    _fields_ = (
        ("source_timestamp", c_int64),
        ("received_timestamp", c_int64),
        ("publication_sequence_number", c_uint64),
        ("reception_sequence_number", c_uint64),
        ("implementation_identifier", c_void_p),
        ("gid", c_uint8 * 16),
        ("from_intra_process", c_bool),
        ("spare", c_uint8 * 64),  # should a later distribution write more
    )


# Through rclpy's own library, so that it is the same rcl. PyDLL keeps Python's lock, as rclpy's
# own take does: giving it up would have each message wait for the link's thread.
_rcl = ctypes.PyDLL(rclpy_implementation.__file__)
_rcl.rcutils_get_default_allocator.restype = _Allocator
_rcl.rcl_take_serialized_message.argtypes = c_void_p, POINTER(_Serialized), POINTER(_Info), c_void_p
_rcl.rcutils_uint8_array_fini.argtypes = (POINTER(_Serialized),)
_ALLOCATOR = _rcl.rcutils_get_default_allocator()


class Taken(NamedTuple):
    data: bytes
    publisher: bytes  # the graph's `endpoint_gid`
    arrival: float  # on the monotonic clock
    follows_others: bool  # it is known not to be its publisher's first


class _EventsOnly(ReentrantCallbackGroup):
    def can_execute(self, entity: object) -> bool:
        return not isinstance(entity, Subscription)


def subscribe(node: Node, kind: Any, topic: str, qos: QoSProfile, **options: Any) -> Subscription:
    """One whose messages the executor leaves to `take`."""
    return node.create_subscription(
        kind, topic, lambda _: None, qos, callback_group=_EventsOnly(), **options
    )


def take(subscription: Subscription) -> Taken | None:
    """The oldest message that waits."""
    message, info = _Serialized(allocator=_ALLOCATOR), _Info()
    try:
        with subscription.handle:
            code = _rcl.rcl_take_serialized_message(
                subscription.handle.pointer, message, info, None
            )
        if code == _NOTHING_TAKEN:
            return None
        if code:
            raise RuntimeError(f"rcl error {code} in taking from {subscription.topic}")
        return Taken(
            ctypes.string_at(message.buffer, message.length),
            bytes(info.gid),
            arrival_of(info.received_timestamp),
            1 < info.publication_sequence_number < _UNNUMBERED,
        )
    finally:
        _rcl.rcutils_uint8_array_fini(message)
