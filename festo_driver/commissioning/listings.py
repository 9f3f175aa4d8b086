"""What a drive holds, in the words that `festo drive` and the panel both show."""

from collections.abc import Iterator

from festo_driver.commissioning.catalogue import Catalogue
from festo_driver.commissioning.drives import Drives
from festo_driver.commissioning.variables import Variable
from festo_driver.drive import pdo
from festo_driver.drive.procedure import Aborted, explain_abort


def value_line(drives: Drives, node_id: int, variable: Variable) -> str:
    return f"{variable.entry} = {variable.show(drives.upload(node_id, variable.entry))}"


def pdo_lines(drives: Drives, node_id: int, catalogue: Catalogue) -> Iterator[str]:
    def name(address: int, sub: int) -> str:
        return str(catalogue.at(address, sub).entry)

    for slot in pdo.SLOTS:
        try:
            text = drives.run(node_id, pdo.read_layout(slot)).describe(name)
        except Aborted as abort:
            text = explain_abort(abort.code)
        yield f"{slot}  {text}"


def history_lines(history: list[str] | None) -> list[str]:
    return ["the drive keeps no history"] if history is None else history or ["no errors"]
