"""Checks the whole installation. It writes to no drive and moves nothing."""

import contextlib
import datetime
import importlib.metadata
import math
import platform
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import yaml

from festo_driver.cell.stack import Stack
from festo_driver.commissioning import backup, bus_checks, timing
from festo_driver.commissioning.drives import Drives
from festo_driver.config import Joint, RobotConfig
from festo_driver.control.safety.guard import RunOn
from festo_driver.cycle.link import is_claimed
from festo_driver.cycle.pacer import WINDOW
from festo_driver.drive import as_found, cia402, inspection, objects, pdo
from festo_driver.drive.cia402 import DriveState, Mode
from festo_driver.drive.inspection import Finding, Level
from festo_driver.drive.procedure import Aborted
from festo_driver.errors import GantryError
from festo_driver.formats import userfiles
from festo_driver.support import resources

PC = "this PC"
_ENABLE_MISSING = 0x8  # in DIGITAL_INPUTS
_PACKAGES = ("python-can", "canopen", "numpy")


class Examination:
    """Collects findings. A check that fails is a finding too, and the others go on."""

    def __init__(self, on_finding: Callable[[str, Finding], None] = lambda *_: None) -> None:
        self.findings: list[tuple[str, Finding]] = []
        self._on_finding = on_finding
        self.config: RobotConfig | None = None
        self.delays: timing.Delays | None = None
        self._lateness: bus_checks.Lateness | None = None
        self._answering: list[int] = []
        self._objects: dict[str, dict[str, object]] = {}
        self._known_off: set[str] = set()

    def count(self, level: Level) -> int:
        return sum(finding.level is level for _, finding in self.findings)

    def note(self, subject: str, finding: Finding) -> None:
        self.findings.append((subject, finding))
        self._on_finding(subject, finding)

    @contextlib.contextmanager
    def attempting(self, subject: str, topic: str) -> Iterator[None]:
        try:
            yield
        except GantryError as error:
            text, _, remedy = str(error).partition("; ")
            self.note(subject, Finding(Level.ERROR, topic, text, remedy))

    def _check(self, subject: str, topic: str, findings: Iterable[Finding]) -> None:
        with self.attempting(subject, topic):
            for finding in findings:
                self.note(subject, finding)

    def check_all(
        self,
        stack: Stack,
        access: contextlib.AbstractContextManager[Drives],
        seconds: float,
        afterwards: Callable[[Drives], None] = lambda _: None,
    ) -> None:
        if not 0 < seconds <= WINDOW:
            raise GantryError(f"--seconds must be above 0 and at most {WINDOW:g}, not {seconds:g}")
        with self.attempting(PC, "configuration"):
            if not is_claimed(stack.link_name):
                self.check_configuration(stack.load_config())
            with self.attempting(PC, "interface"), access as drives:
                if drives.link:
                    self.check_configuration(drives.config)
                self.check_bus(drives)
                self.check_drives(drives)
                self.check_timing(drives, seconds)
                afterwards(drives)

    def check_configuration(self, config: RobotConfig) -> None:
        self.config = config
        if config.speed_cap < 1:
            text = f"not commissioned, so speeds are capped at {config.speed_cap:.0%}"
            self.note(PC, Finding(Level.WARNING, "configuration", text, "run `festo commission`"))
        else:
            self.note(PC, Finding(Level.OK, "configuration", "valid"))
        for joint in config.axes:
            self._check(joint.name, "overtravel", _overtravel(joint, config))
        untuned = ", ".join(joint.name for joint in config.axes if not joint.gains.tuned)
        if untuned and not config.simulated and config.cycle.tracking_law == "velocity":
            gains = (
                "cautious gains" if config.speed_cap < 1 else "gains that may not suit the drive"
            )
            text = f"not tuned, so on {gains}: {untuned}"
            self.note(PC, Finding(Level.WARNING, "gains", text, "run `festo tune` for each"))

    def check_bus(self, drives: Drives) -> None:
        bus = drives.config.bus
        user = ", through the running driver" if drives.link else ""
        self.note(PC, Finding(Level.OK, "interface", f"{bus.interface} {bus.channel}{user}"))
        self._check(PC, "interface", bus_checks.check_adapter(bus))
        if drives.link:
            self._check(PC, "driver", bus_checks.check_running_cycle(drives.link))
        else:
            self._check(PC, "bus load", bus_checks.check_traffic(drives))

    def check_drives(self, drives: Drives) -> None:
        for joint in drives.config.axes:
            self._check(joint.name, "drive", self._drive_findings(drives, joint))

    def check_timing(self, drives: Drives, seconds: float) -> None:
        """After `check_drives`: a SYNC makes a powered drive act on what it last received."""
        self._check(PC, "timing", self._timing_findings(drives, seconds))

    def _timing_findings(self, drives: Drives, seconds: float) -> Iterator[Finding]:
        config, link = drives.config, drives.link
        if link is None:
            if self._answering:
                self.delays = timing.measure_delays(drives, self._answering)
            safe = len(self._known_off) == len(config.axes) and not drives.hears_master()
            self._lateness = bus_checks.measure_lateness(drives, seconds, safe)
        else:
            self.delays = timing.delays_of_cycle(link, config, seconds)
            if each := link.statistics:
                jitter = each.jitter_p99, each.jitter_max
                self._lateness = bus_checks.Lateness(
                    *jitter, "in the running cycle", each.real_time
                )
        if self._lateness and self.delays:
            yield from timing.judge(config, self.delays, self._lateness.p99)
        if self._lateness:
            yield from bus_checks.judge_lateness(self._lateness, config.cycle)

    def _drive_findings(self, drives: Drives, joint: Joint) -> Iterator[Finding]:
        node_id = joint.drive.node_id
        values = {}
        for entry in objects.KNOWN.values():
            with contextlib.suppress(Aborted):  # whatever the reason, the driver could not use it
                values[entry] = drives.read(node_id, entry)
        record = self._objects[joint.name] = {e.name: value for e, value in values.items()}
        yield from inspection.inspect(values, joint, drives.config.cycle)
        yield from inspection.limits(values, joint)
        yield from _modes(values, drives.config)
        if not inspection.unreadable(values):
            self._answering.append(node_id)
            yield from _other_masters(drives, joint)
        if values.get(objects.DIGITAL_INPUTS, 0) & _ENABLE_MISSING:
            remedy = "close the doors, release the emergency stop, and check DIN4 and DIN5"
            yield Finding(Level.WARNING, "enabling", "an enable input is missing", remedy)
        if objects.STATUSWORD in values:
            yield self._state(drives, joint, cia402.state_of(values[objects.STATUSWORD]))
        for slot in pdo.SLOTS:
            with contextlib.suppress(Aborted):
                record[str(slot)] = drives.run(node_id, pdo.read_layout(slot)).describe()
        if lacking := [name for name in ("RPDO1", "TPDO1") if name not in record]:
            remedy = "select the CiA 402 profile, not FHPP, in FCT"
            yield Finding(Level.ERROR, "PDOs", f"{' and '.join(lacking)} cannot be read", remedy)

    def _state(self, drives: Drives, joint: Joint, state: DriveState) -> Finding:
        if state not in cia402.POWERED:
            self._known_off.add(joint.name)
        elif not drives.link:
            remedy = f"`festo drive write {joint.name} controlword {cia402.QUICK_STOP}` stops it"
            return Finding(Level.WARNING, "state", f"{state.value}, but not by our driver", remedy)
        if state in cia402.FAULTED:
            history = drives.run(joint.drive.node_id, inspection.read_errors())
            text = history[0] if history else "the drive has a fault; see its display"
            return Finding(Level.ERROR, "state", text, "remove the cause, then run `festo ready`")
        return Finding(Level.OK, "state", state.value)

    def write_report(self, path: Path) -> None:
        userfiles.write_atomically(path, self.report())

    def report(self) -> str:
        report = {
            "version": 1,
            "taken": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
            "software": _software(),
            "findings": [
                {"subject": subject, **finding._asdict(), "level": finding.level.value}
                for subject, finding in self.findings
            ],
            "timing": {
                "answer_delay": self.delays and self.delays._asdict(),
                "lateness": self._lateness and self._lateness._asdict(),
            },
            "drives": self._objects,
            "configuration": self.config and self.config.model_dump(mode="json"),
        }
        return yaml.safe_dump(report, sort_keys=False, allow_unicode=True, width=200)


def _other_masters(drives: Drives, joint: Joint) -> Iterator[Finding]:
    if reason := backup.leftover(drives, joint):
        text, _, remedy = reason.partition("; ")
        yield Finding(Level.WARNING, "settings", text, remedy)
    if as_found.has_another_zero(backup.its_own(drives, joint), joint):
        text = "its own homing method or home offset gives another zero than ours"
        yield Finding(Level.WARNING, "homing", text, as_found.HOME_AGAIN)


def _overtravel(joint: Joint, config: RobotConfig) -> Iterator[Finding]:
    if not joint.overtravel and config.cycle.tracking_law == "velocity":
        way = RunOn(joint, config.cycle).distance(joint.hard.velocity)
        shown = f"{way * 1e3:.0f} mm" if joint.linear else f"{math.degrees(way):.0f} deg"
        text = f"if the PC dies, the axis can run on by {shown}, into its hard stop"
        remedy = f"measure the room beyond its range, and set joints.{joint.name}.overtravel"
        yield Finding(Level.WARNING, "overtravel", text, remedy)


def _modes(values: inspection.Facts, config: RobotConfig) -> Iterator[Finding]:
    interpolated = config.cycle.tracking_law == "interpolated"
    tracking = Mode.INTERPOLATED_POSITION if interpolated else Mode.PROFILE_VELOCITY
    for mode in (Mode.PROFILE_POSITION, tracking, Mode.HOMING):
        if not values.get(objects.SUPPORTED_MODES, -1) >> (mode - 1) & 1:
            text = f"{objects.SUPPORTED_MODES} does not list {mode.name.lower().replace('_', ' ')}"
            yield Finding(Level.WARNING, "modes", text, "check the firmware's manual for that mode")


def _software() -> dict[str, str]:
    versions = {"system": platform.platform(), "python": platform.python_version()}
    versions["festo_gantry"] = resources.version()
    for package in _PACKAGES:
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            versions[package] = importlib.metadata.version(package)
    return versions
