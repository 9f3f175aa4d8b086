"""The entry point of the `festo` command. Every command pays for what is imported here."""

import os
import signal
import sys

from festo_driver.cli import shortcuts
from festo_driver.errors import GantryError, StackEnded


def main() -> None:
    # Each of these must brake a running move. A shell's background jobs start with SIGINT ignored.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    try:
        if not shortcuts.take(sys.argv[1:]):
            from festo_driver.cli.application import app

            app(prog_name="festo")
        print(end="", flush=True)  # so that a broken pipe shows here
    except GantryError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(1)
    except StackEnded as ended:
        sys.exit(ended.exit_code)
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    except BrokenPipeError:
        os._exit(1)


def __getattr__(name: str) -> object:
    """`app` can be imported from here too."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from festo_driver.cli.application import app

    return app
