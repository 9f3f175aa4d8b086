"""EMCY codes in words. Few of them are confirmed for the CMMP, so the raw code is always shown."""

from canopen.emcy import EmcyError

from festo_driver.control.signals import LOST_LOCK

GUARDING_TIMEOUT = 0x8130
LIMIT_SWITCH = (0x8081, 0x8082, 0x8083)

_MEANINGS = {
    0x2311: "31-1, I²t limit of the controller",
    0x2312: "31-0, I²t limit of the motor",
    0x2320: "06-0, short circuit in the output stage",
    0x3210: "07-0, DC bus overvoltage",
    0x3220: "02-0, DC bus undervoltage: is a door open or an emergency stop pressed?",
    0x3280: "32-0, DC bus takes too long to charge",
    0x3281: "32-1, DC bus undervoltage with PFC",
    0x4210: "04-0, power stage too hot",
    0x4280: "04-1, DC bus too hot",
    0x4310: "03-0, motor too hot",
    0x6180: "01-0, stack overflow",
    **dict.fromkeys(range(0x7380, 0x7389), "08-x, encoder fault"),
    0x73A1: "09-0, encoder parameters in an old format",
    0x73A2: "09-1, encoder parameters unreadable",
    0x8081: "43-0, negative limit switch",
    0x8082: "43-1, positive limit switch",
    0x8083: "43-2, a limit switch suppressed the move",
    0x8120: "12-1, CAN bus-off at the drive",
    GUARDING_TIMEOUT: "12-4, node guarding: the drive lost the PC",
    0x8180: "12-0, two drives have this node id",
    0x8181: "12-2, CAN transmit error",
    0x8182: "12-3, CAN receive error",
    0x8611: "17-0, following error",
    0x8612: "40-x, software limit (0x607D): widen it in FCT, or move the axis back inside it",
    0x8780: "34-0, no lock on SYNC: use the velocity tracking law",
    0x8781: f"34-1, {LOST_LOCK}: too much jitter; use the velocity tracking law",
    0x8A80: "11-0, homing could not start",
    0x8A81: "11-1, error while homing",
    0x8A82: "11-2, homing found no index pulse",
    0x8A83: "11-3, homing timed out: start nearer to the switch, or lengthen the time in FCT",
    0x8A84: "11-4, homing met the wrong limit switch: check their wiring, and homing.method",
    0x8A85: "11-5, I²t or following error while homing",
    0x8A86: "11-6, homing reached the end of its search",
}


def describe(code: int) -> str:
    if code in _MEANINGS:
        return f"error 0x{code:04X} (probably {_MEANINGS[code]})"
    kind = EmcyError(code, 0, b"", 0.0).get_desc().lower() or "unknown"
    return f"error 0x{code:04X} ({kind}; the drive's display shows its number)"
