"""Has the types built and loaded when the first of them is imported, and never if none is."""

import sys

from festo_driver.support.resources import share_dir


class _Trigger:
    """It finds nothing itself. The finders after it look in the path that it has extended."""

    def __init__(self) -> None:
        self._packages = {path.name for path in (share_dir() / "interfaces").iterdir()}

    def find_spec(self, name: str, *_: object) -> None:
        if name in self._packages:
            from festo_driver.rostypes.activation import activate

            activate()


def activate_on_import() -> None:
    if not any(isinstance(finder, _Trigger) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Trigger())
