"""Makes python-can's back ends for the vendors' libraries behave as SocketCAN does."""

import can


class VendorAdapter(can.BusABC):
    """It queues a frame without waiting, hides our own frames, and never waits without end."""

    def __init__(self, bus: can.BusABC, interface: str) -> None:
        self._bus = bus
        # gs_usb rounds a wait to milliseconds, and libusb takes zero for "for ever". Asked not to
        # wait, it waits one millisecond.
        self._polls = interface == "gs_usb"
        super().__init__(channel=bus.channel_info)

    def send(self, msg: can.Message, timeout: float | None = None) -> None:
        # Kvaser's takes a timeout to mean that the frame must be on the wire by then.
        self._bus.send(msg, timeout=None)

    def _recv_internal(self, timeout: float | None) -> tuple[can.Message | None, bool]:
        while (frame := self._bus.recv(0.0 if self._polls else timeout)) and not frame.is_rx:
            timeout = 0.0
        return frame, False

    def shutdown(self) -> None:
        super().shutdown()
        self._bus.shutdown()
