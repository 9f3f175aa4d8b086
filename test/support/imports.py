"""Which modules a `festo` command loads."""

import subprocess
import sys

# As the installed script starts it. The last line of stderr names what it added to a bare Python.
_PROGRAM = """
import atexit, sys
bare = set(sys.modules)
atexit.register(lambda: print(*set(sys.modules) - bare, file=sys.stderr))
from festo_driver.cli.main import main
main()
"""


def modules_loaded_by(*words, **options):
    command = [sys.executable, "-c", _PROGRAM, *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200, **options)
    assert done.returncode == 0, done.stderr
    return set(done.stderr.splitlines()[-1].split())


def libraries_among(modules):
    """The packages that are neither Python's own nor the driver."""
    packages = {name.partition(".")[0] for name in modules if not name.startswith("_")}
    return packages - sys.stdlib_module_names - {"festo_driver", "typing_extensions"}
