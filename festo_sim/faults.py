"""The faults that can be injected, and what each does to the simulated hardware."""

import math

from festo_sim.drive import errors
from festo_sim.drive.errors import Error
from festo_sim.drive.node import Drive
from festo_sim.wire import Wire

FAULTS = {
    "door-open": "all drives lose their enable inputs and coast, without an error",
    "emergency-stop": "all drives lose their supply, report undervoltage and coast",
    "drive-fault": "the drive reports a hot motor, brakes, and cannot be reset",
    "limit-switch": "both limit switch inputs of the drive are stuck active",
    "stall": "the axis is blocked",
    "silent": "the drive neither sends nor hears",
    "reboot": "the drive restarts, and loses its reference and all that was not saved",
    "cable-pulled": "no frame passes between the PC and the drives",
    "bus-off": "the PC's adapter reports bus-off and refuses to send",
    "tx-full": "the PC's transmit queue is full, so sending fails",
    "position-jump": "the encoder count jumps by 20 mm or 10 degrees; the axis does not",
    "lost-frame": "the drive's next TPDO is lost",
    "late-frame": "the drive's next TPDO comes 10 ms late",
    "repeated-frame": "the drive's next TPDO comes twice",
    "short-frame": "the drive's next TPDO is cut to half its length",
    "lost-command": "the drive misses its next RPDO",
    "deaf": "the drive misses every RPDO, but answers SYNC, SDO and node guarding",
    "stubborn": "the same, and it misses every SDO too",
    "lost-sync": "every drive, or only the named one, misses the next SYNC",
    "lossy": "every TPDO of the drive is lost",
    "laggy": "every TPDO of the drive comes 30 ms late",
    "garbled": "every TPDO of the drive is cut to half its length",
}

_OF_THE_ADAPTER = ("cable-pulled", "bus-off", "tx-full")
_OF_ALL_DRIVES = ("door-open", "emergency-stop")
_JUMPS = {"linear": 0.020, "rotary": math.radians(10)}


class Injector:
    def __init__(self, drives: dict[str, Drive], wire: Wire) -> None:
        self._drives = drives
        self._wire = wire
        self._adapter_faults: set[str] = set()

    def inject(self, name: str, joint: str | None) -> None:
        if name not in FAULTS:
            raise ValueError(f"unknown fault {name!r}; use one of {', '.join(FAULTS)}")
        if joint is not None and joint not in self._drives:
            raise ValueError(f"unknown joint {joint!r}; use one of {', '.join(self._drives)}")
        if name in _OF_THE_ADAPTER:
            self._adapter_faults.add(name)
            self._update_adapter()
        elif name in _OF_ALL_DRIVES or (name == "lost-sync" and joint is None):
            for drive in self._drives.values():
                _afflict(drive, name)
        else:
            _afflict(self._drives[joint or next(iter(self._drives))], name)

    def clear(self) -> None:
        self._adapter_faults.clear()
        self._update_adapter()
        for drive in self._drives.values():
            drive.axis.motion.catch_up()
            drive.axis.motion.servo.switches.jam_limit_switches(False)
            drive.axis.errors.causes.clear()
            drive.axis.set_enable_input(True)
            drive.frame_faults.armed.clear()
            drive.plant.stalled = False
            drive.station.connected = True

    def _update_adapter(self) -> None:
        unplugged, bus_off, full = (name in self._adapter_faults for name in _OF_THE_ADAPTER)
        self._wire.set_host_faults(unplugged=unplugged, bus_off=bus_off, queue_full=full)


def _afflict(drive: Drive, name: str) -> None:
    axis = drive.axis
    axis.motion.catch_up()
    match name:
        case "door-open":
            axis.set_enable_input(False)
        case "emergency-stop":
            _raise_for_good(drive, errors.UNDERVOLTAGE)
        case "drive-fault":
            _raise_for_good(drive, errors.MOTOR_TOO_HOT)
        case "limit-switch":
            axis.motion.servo.switches.jam_limit_switches(True)
        case "stall":
            drive.plant.stalled = True
        case "silent":
            drive.station.connected = False
        case "reboot":
            drive.reboot()
        case "position-jump":
            axis.motion.servo.miscount(_JUMPS[drive.settings.kind])
        case _:
            drive.frame_faults.armed.add(name)


def _raise_for_good(drive: Drive, error: Error) -> None:
    if error not in drive.axis.errors.causes:
        drive.axis.errors.causes.append(error)
    drive.axis.fail(error)
