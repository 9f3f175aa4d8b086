"""python-can's slcan on a serial port, with sending that never waits.

The library waits after each frame until the port has drained, whatever the timeout. An adapter that
stops taking data would hold the cycle there for good.
"""

import contextlib
import os
import termios

import can
from can.interfaces.slcan import slcanBus


class SerialAdapter(slcanBus):
    """Like SocketCAN, it queues a frame or refuses it at once."""

    _unsent = b""  # of a line that was begun: the adapter could misread half of one

    def _write(self, string: str) -> None:
        port, line = self.serialPortOrig.fileno(), string.encode() + self.LINE_TERMINATOR
        try:
            while self._unsent:
                self._unsent = self._unsent[os.write(port, self._unsent) :]
            self._unsent = line[os.write(port, line) :]
        except BlockingIOError:
            raise can.CanOperationError("the serial adapter takes no more data") from None
        except OSError as error:
            raise can.CanOperationError(f"the serial port failed: {error.strerror}") from None

    def shutdown(self) -> None:
        try:
            super().shutdown()
        except can.CanError:
            # The library then leaves the port open, and closing would wait for it to drain.
            with contextlib.suppress(OSError, termios.error):
                self.serialPortOrig.reset_output_buffer()
            self.serialPortOrig.close()
