"""Asking the operator, and changing the configuration with their consent."""

import math
from functools import reduce
from typing import NoReturn, Protocol

from festo_driver.cell.calibration_file import load_calibration
from festo_driver.commissioning.config_file import Changes, ConfigFile
from festo_driver.commissioning.progress import Progress
from festo_driver.config import Joint, RobotConfig
from festo_driver.errors import GantryError
from festo_driver.formats import quantities

_CALIBRATED = ("gear", "feed", "direction", "switch_position", "range")
_REHEARSAL = "These values are the simulator's. Do not use this file on the real robot."
_SURPRISING_LENGTH, _SURPRISING_ANGLE = 0.1, math.radians(20)


class Operator(Protocol):
    def say(self, text: str) -> None: ...

    def agrees(self, question: str) -> bool: ...

    def answer(self, question: str) -> str: ...


class Changed(Exception):
    """The configuration has changed, so the driver must start again."""


class Declined(GantryError):
    """The operator wants no more motion. No check has failed."""


def keys_of(joint: Joint, changes: Changes) -> dict[str, object]:
    return {f"joints.{joint.name}.{key}": value for key, value in changes.items()}


def failure(joint: Joint, problem: object) -> GantryError:
    return GantryError(f"{joint.name}: {problem}; then run `festo commission` again")


class Dialogue:
    """`file` is None beside a driver that we did not start, and so cannot restart."""

    def __init__(
        self, operator: Operator, in_use: RobotConfig, file: ConfigFile | None, progress: Progress
    ) -> None:
        self.say, self.agrees, self.answer = operator.say, operator.agrees, operator.answer
        self.file, self.progress = file, progress
        self.config = file.load() if file else in_use
        self._attempts: set[str] = set()
        self._is_rehearsal = in_use.simulated
        self._is_calibrated = load_calibration(in_use).geometry is not None

    def measurement(self, joint: Joint, question: str) -> float:
        kind, unit = (quantities.LENGTH, "mm") if joint.linear else (quantities.ANGLE, "deg")
        while True:
            try:
                return kind.parse(self.answer(f"  {question}, in {unit}?"), bare=unit)
            except GantryError as error:
                self.say(f"  Type a number of {unit}: {error}.")

    def measurement_up_to(self, joint: Joint, question: str, expected: float) -> float:
        """For a value that is dangerous if too large, as a slip of the finger makes it."""
        usual = abs(expected) + (_SURPRISING_LENGTH if joint.linear else _SURPRISING_ANGLE)
        while abs(value := self.measurement(joint, question)) > usual:
            if self.agrees(f"  {joint.show(value)} is unusually far. Is that right?"):
                break
        return value

    def passes(self, joint: Joint, check: str) -> None:
        joint = getattr(self.config.joints, joint.name)
        self.progress.record(joint, self.progress.passed(joint) | {check})
        self.say(f"  {check}: ok")

    def is_first_time(self, attempt: str) -> bool:
        is_new = attempt not in self._attempts
        self._attempts.add(attempt)
        return is_new

    def offer(self, reason: str, changes: Changes, voids: bool = False) -> bool:
        """Returns whether it was saved. `voids` has the changed axes checked from the start."""
        changes = {key: value for key, value in changes.items() if value != self._value(key)}
        if not changes:
            return True
        if self.config.commissioned and any(key.startswith("joints.") for key in changes):
            changes["commissioned"] = False
        lines = [f"{key}: {_shown(self._value(key))} -> {_shown(v)}" for key, v in changes.items()]
        file = self._changeable(reason, changes)
        self.say("\n".join([f"  {reason}.", *(f"    {line}" for line in lines)]))
        if self._is_rehearsal:
            self.say(f"  {_REHEARSAL}")
        if not self.agrees(f"  Save this in {file.path}?"):
            return False
        before = self.config.axes
        file.save(changes)
        self.config = file.load()
        for old, new in zip(before, self.config.axes, strict=True):
            if old != new and (passed := self.progress.passed(old)):
                self.progress.record(new, set() if voids else passed)
        return True

    def require(self, reason: str, changes: Changes, voids: bool = False) -> None:
        if not self.offer(reason, changes, voids):
            raise GantryError(f"{reason}; nothing was saved, so commissioning cannot go on")

    def change(self, reason: str, changes: Changes, voids: bool = False) -> NoReturn:
        before = self.config
        self.require(reason, changes, voids)
        if self.config == before:
            raise GantryError(f"{reason}; no change of the configuration would mend that")
        raise Changed

    def _changeable(self, reason: str, changes: Changes) -> ConfigFile:
        wanted = " and ".join(f"{key} to {_shown(value)}" for key, value in changes.items())
        if self.file is None:
            raise GantryError(
                f"{reason}; to set {wanted}, end the running driver and run `festo commission` "
                "again. It resumes here"
            )
        if self._is_calibrated and any(key.endswith(_CALIBRATED) for key in changes):
            raise GantryError(
                f"{reason}; setting {wanted} would void the calibration, so move "
                "calibration.yaml away first, and calibrate again afterwards"
            )
        try:
            self.file.text_with(changes)
        except GantryError as error:
            raise GantryError(f"{reason}; that calls for setting {wanted}, but {error}") from None
        return self.file

    def _value(self, key: str) -> object:
        value: object = reduce(getattr, key.split("."), self.config)
        return list(value) if isinstance(value, tuple) else value


def _shown(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_shown, value))}]"
    if isinstance(value, float):
        return f"{value:.6g}"
    return "not set" if value is None else str(value).lower()
