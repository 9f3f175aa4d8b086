"""Runs the simulator in real time: python -m festo_sim --channel NAME."""

import argparse
import contextlib
import errno
import socket
import sys

from festo_sim.realtime import process


def _bridge(text: str) -> tuple[str, str]:
    interface, _, channel = text.partition(":")
    if not interface or not channel:
        raise argparse.ArgumentTypeError("expected INTERFACE:CHANNEL, such as socketcan:vcan0")
    return interface, channel


def _parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m festo_sim", description="Simulates the gantry's six drives in real time."
    )
    add = parser.add_argument
    add("--channel", required=True, metavar="NAME", help="the name that clients connect to")
    add("--config", metavar="FILE", help="settings to lay over config/sim.yaml")
    add("--bridge", type=_bridge, metavar="INTERFACE:CHANNEL", help="also join this python-can bus")
    add("--slcan", action="store_true", help="also serve SLCAN on a pty, and print its path")
    add("--with-parent", action="store_true", help="end when the parent process ends")
    return parser.parse_args()


def _serve(arguments: argparse.Namespace, stop_request: socket.socket) -> str | None:
    """Returns the reason if it fails."""
    # Imported only now that the signals are caught, so that an early Ctrl-C ends cleanly too.
    from festo_sim import SettingsError, Simulator, load_settings
    from festo_sim.realtime.bridge_port import BridgeError, BridgePort
    from festo_sim.realtime.server import Server
    from festo_sim.realtime.slcan_port import SlcanPort

    try:
        settings = load_settings(arguments.config)
        with contextlib.closing(Server(Simulator(settings), arguments.channel)) as server:
            if arguments.bridge:
                interface, channel = arguments.bridge
                server.add_port(BridgePort(interface, channel, settings.bit_rate))
            if arguments.slcan:
                server.add_port(slcan := SlcanPort(settings.bit_rate))
                print(slcan.path, flush=True)
            process.prepare_for_real_time()
            server.run(stop_request)
    except (SettingsError, BridgeError) as error:
        return str(error)
    except OSError as error:
        if error.errno != errno.EADDRINUSE:
            raise
        return f"a simulator already runs on channel {arguments.channel!r}; stop that one first"
    return None


def main() -> int:
    with process.stop_signals() as stop_request:
        arguments = _parse_arguments()
        if arguments.with_parent:
            process.end_with_parent()
        failure = _serve(arguments, stop_request)
    if failure:
        print(f"festo_sim: {failure}", file=sys.stderr)
    return 1 if failure else 0


if __name__ == "__main__":
    sys.exit(main())
