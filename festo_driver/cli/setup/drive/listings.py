"""What `festo drive` prints."""

import contextlib

from festo_driver.commissioning.catalogue import Catalogue
from festo_driver.commissioning.drives import Drives
from festo_driver.commissioning.listings import pdo_lines, value_line
from festo_driver.commissioning.variables import Variable
from festo_driver.drive import objects
from festo_driver.drive.procedure import Aborted, DriveError, explain_abort
from festo_driver.errors import GantryError

_IDENTITY = (objects.DEVICE_TYPE, objects.VENDOR_ID, objects.PRODUCT_CODE, objects.SERIAL_NUMBER)
_DEVICE_NAME = Variable.of("device_name", 0x1008, 0, "text")


def print_scan(drives: Drives) -> None:
    found = drives.scan()
    titles = "".join(f"{entry.name:<15}" for entry in _IDENTITY)
    print(f"{'node':<6}{'joint':<12}{titles}name")
    for node_id in found:
        cells = ["-"] * (len(_IDENTITY) + 1)
        with contextlib.suppress(DriveError):
            for column, entry in enumerate(_IDENTITY):
                if (value := drives.read_if_there(node_id, entry)) is not None:
                    cells[column] = f"0x{value:08X}"
            cells[-1] = _DEVICE_NAME.show(drives.upload(node_id, _DEVICE_NAME.entry))
        joint = next((j.name for j in drives.config.axes if j.drive.node_id == node_id), "-")
        print(f"{node_id:<6}{joint:<12}{''.join(f'{cell:<15}' for cell in cells)}".rstrip())
    if missing := [j for j in drives.config.axes if j.drive.node_id not in found]:
        names = ", ".join(f"{joint.name} (node {joint.drive.node_id})" for joint in missing)
        raise GantryError(
            f"no answer from {names}; check power, cable, termination, node id and bit rate"
        )


def print_value(drives: Drives, node_id: int, variable: Variable) -> None:
    print(f"{drives.name_of(node_id)}  {value_line(drives, node_id, variable)}")


def print_objects(drives: Drives, node_id: int, catalogue: Catalogue) -> None:
    for variable in catalogue.listed:
        try:
            print_value(drives, node_id, variable)
        except Aborted as abort:
            print(f"{drives.name_of(node_id)}  {variable.entry}: {explain_abort(abort.code)}")


def print_pdos(drives: Drives, node_id: int, catalogue: Catalogue) -> None:
    for line in pdo_lines(drives, node_id, catalogue):
        print(f"{drives.name_of(node_id)}  {line}")
