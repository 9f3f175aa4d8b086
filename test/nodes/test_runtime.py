"""How a process of nodes ends."""

import subprocess
import sys

from support.live import own_domain

SLOW_RESULT = """
import time
from festo_driver import rostypes
rostypes.activate()
from festo_driver.cell.process import StopRequest
from festo_driver.cell.stack import Stack
from festo_driver.cycle.messages import Hello
from festo_driver.nodes.shared.runtime import Runtime

runtime, stop = Runtime(Stack(), Hello("test", essential=True)), StopRequest()

def abort_the_goal():
    time.sleep(0.5)  # the machine stands still
    runtime.executor.create_task(print, "the result")

runtime.executor.create_task(abort_the_goal)
stop.requested = True
runtime.spin(stop)
"""


def test_a_stall_at_the_very_end_does_not_lose_the_last_result():
    with own_domain():
        done = subprocess.run([sys.executable, "-c", SLOW_RESULT], capture_output=True, text=True)
    assert done.stdout == "the result\n", done.stderr
