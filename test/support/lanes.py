"""Spreads the files over pytest-xdist's workers.

Tests in real time leave the processor idle for a quarter of the time, but suffer from a third
stack beside them. So one worker takes only files in virtual time, and gives way to the others.
"""

import functools
import os
import re

from xdist.scheduler import LoadFileScheduling

from support import ROOT

BACKGROUND = "gw2"  # the third worker


@functools.cache
def runs_in_real_time(file):
    return bool(re.search(r"support\.live import|subprocess", (ROOT / file).read_text()))


@functools.cache
def give_way():
    if os.environ.get("PYTEST_XDIST_WORKER") == BACKGROUND:
        os.nice(10)


class Lanes(LoadFileScheduling):
    """The queue begins with the files in real time. The background worker takes from its end."""

    def _assign_work_unit(self, node):
        if node.gateway.id == BACKGROUND:
            last = next(reversed(self.workqueue))
            others = [each for each in self.nodes if each is not node and not each.shutting_down]
            if others and runs_in_real_time(last):
                node.shutdown()
                return
            self.workqueue.move_to_end(last, last=False)
        super()._assign_work_unit(node)
