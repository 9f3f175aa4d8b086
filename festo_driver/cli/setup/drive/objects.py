"""`festo drive`: the drives' objects, PDOs, errors and backups, with the stack up or down."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from festo_driver.cell.stack import Stack
from festo_driver.cli import options
from festo_driver.errors import GantryError, Refused

if TYPE_CHECKING:
    from festo_driver.commissioning.catalogue import Catalogue
    from festo_driver.commissioning.drives import Drives

app = typer.Typer()

Node = Annotated[str, typer.Argument(metavar="JOINT", help="A joint, or a node id.")]
Nodes = Annotated[str, typer.Argument(metavar="JOINT", help="A joint, a node id, or all.")]
Name = Annotated[str, typer.Argument(help="A name, or a hex index such as 6510:22.")]
Eds = Annotated[
    Path | None, typer.Option(envvar="FESTO_EDS", help="An EDS or DCF with more object names.")
]
Type = Annotated[
    str | None, typer.Option("--type", help="u8 to u64, i8 to i64, f32, f64, text or bytes.")
]
Yes = Annotated[bool, typer.Option("--yes", help="Confirm without being asked.")]


class NmtCommand(StrEnum):
    START = "start"
    STOP = "stop"
    PRE_OPERATIONAL = "pre-operational"
    RESET = "reset"
    RESET_COMMUNICATION = "reset-communication"


def _catalogue(eds: Path | None) -> "Catalogue":
    from festo_driver.commissioning.catalogue import Catalogue
    from festo_driver.commissioning.eds import read_eds

    return Catalogue(read_eds(eds) if eds else ())


@contextlib.contextmanager
def _one_drive(stack: Stack, joint: str) -> Iterator[tuple["Drives", int]]:
    from festo_driver.cli.setup.drive.naming import node_named
    from festo_driver.launching.for_tools import reach

    with reach(stack) as drives, drives.naming(node_id := node_named(drives, joint)):
        yield drives, node_id


def _for_each(stack: Stack, joint: str, action: Callable[["Drives", int], None]) -> None:
    """One drive's failure does not hide the others."""
    from festo_driver.cli.setup.drive.naming import each_node
    from festo_driver.drive.procedure import DriveError
    from festo_driver.launching.for_tools import reach

    failed = False
    with reach(stack) as drives:
        for node_id in each_node(drives, joint):
            try:
                action(drives, node_id)
            except DriveError as error:
                print(f"error: {drives.name_of(node_id)}: {error}", file=sys.stderr)
                failed = True
    raise typer.Exit(int(failed))


@app.command()
def scan(
    sim: options.Sim = False, config: options.Config = None, namespace: options.Namespace = ""
) -> None:
    """List every node on the bus. Fails if a joint's drive is not among them."""
    from festo_driver.cli.setup.drive.listings import print_scan
    from festo_driver.launching.for_tools import reach

    with reach(Stack(config, sim, namespace)) as drives:
        print_scan(drives)


@app.command()
def read(
    joint: Nodes,
    name: Annotated[
        str | None, typer.Argument(help="A name, or a hex index such as 6510:22; else all.")
    ] = None,
    eds: Eds = None,
    type_name: Type = None,
    sim: options.Sim = False,
    config: options.Config = None,
    namespace: options.Namespace = "",
) -> None:
    """Print an object's value, in the drive's own units.

    Names from --eds ignore case and punctuation, and a member's name alone will do if it is unique.
    Built-in names keep their meaning, and the file's types win; a DCF's values are never written.
    The file may have 4 MiB and 50,000 objects.
    """
    from festo_driver.cli.setup.drive.listings import print_objects, print_value

    catalogue, stack = _catalogue(eds), Stack(config, sim, namespace)
    if name is None:
        return _for_each(stack, joint, partial(print_objects, catalogue=catalogue))
    variable = catalogue.find(name).retyped(type_name) if type_name else catalogue.find(name)
    return _for_each(stack, joint, partial(print_value, variable=variable))


@app.command(context_settings={"ignore_unknown_options": True})  # a value may be negative
def write(
    joint: Node,
    name: Name,
    value: Annotated[str, typer.Argument(help="In the drive's own units; hex after 0x.")],
    eds: Eds = None,
    type_name: Type = None,
    yes: Yes = False,
    sim: options.Sim = False,
    config: options.Config = None,
    namespace: options.Namespace = "",
) -> None:
    """Change an object until the drive restarts. Its motor must be off.

    Without a driver, it is refused beside another master. The controlword is refused beside a
    driver; otherwise it needs confirmation, as 0x1011 does, and a powered drive takes only 2, the
    quick stop.
    """
    from festo_driver.cli.setup.drive.listings import print_value
    from festo_driver.drive.procedure import Aborted

    variable = _catalogue(eds).find(name)
    variable = variable.retyped(type_name) if type_name else variable
    data, entry = variable.parse(value), variable.entry
    with _one_drive(Stack(config, sim, namespace), joint) as (drives, node_id):
        if (risk := drives.risk_of_writing(entry)) and not yes:
            _confirm(f"{drives.name_of(node_id)}: writing {entry} {risk}")
        drives.download(node_id, entry, data)
        try:
            print_value(drives, node_id, variable)
        except Aborted:
            print(f"{drives.name_of(node_id)}  {entry} is written, but cannot be read back")
        if entry.setting:
            print(f"Not saved; `festo drive save {joint}` keeps it over a restart.")


def _confirm(risk: str) -> None:
    if not sys.stdin.isatty():
        raise Refused(f"{risk}; confirm with --yes")
    if not typer.confirm(f"{risk}. Go on?"):
        raise Refused("nothing was written")


@app.command()
def nmt(
    joint: Nodes,
    command: NmtCommand,
    sim: options.Sim = False,
    config: options.Config = None,
    namespace: options.Namespace = "",
) -> None:
    """Send an NMT command. A reset loses the homing and all that was not saved."""
    from festo_driver.drive.procedure import Nmt

    def send(drives: "Drives", node_id: int) -> None:
        drives.nmt(node_id, Nmt[command.name])
        print(f"{drives.name_of(node_id)}  sent {command}")

    _for_each(Stack(config, sim, namespace), joint, send)


@app.command()
def pdo(
    joint: Nodes = "all",
    slot: Annotated[
        str | None, typer.Argument(metavar="[PDO]", help="The one to change, such as TPDO2.")
    ] = None,
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="The objects that it carries.")
    ] = None,
    can_id: Annotated[str | None, typer.Option("--id", help="Not the standard identifier.")] = None,
    transmission: Annotated[int, typer.Option(help="Every nth SYNC, or 254 or 255.")] = 1,
    disable: Annotated[bool, typer.Option("--disable", help="Switch the PDO off.")] = False,
    eds: Eds = None,
    sim: options.Sim = False,
    config: options.Config = None,
    namespace: options.Namespace = "",
) -> None:
    """Show the PDOs, or remap one. The driver maps its own again before it enables a drive."""
    from festo_driver.cli.setup.drive.listings import print_pdos
    from festo_driver.commissioning.remapping import layout_of, remap, slot_named
    from festo_driver.commissioning.variables import whole_number

    catalogue, stack = _catalogue(eds), Stack(config, sim, namespace)
    if slot is None and not (disable or can_id):
        return _for_each(stack, joint, partial(print_pdos, catalogue=catalogue))
    if slot is None or bool(names) == disable:
        raise GantryError("give a PDO and either its objects or --disable: `x TPDO2 velocity`")
    chosen, entries = slot_named(slot), [catalogue.find(name).entry for name in names or ()]
    if (identifier := whole_number(can_id or "0")) is None:
        raise GantryError(f"--id takes a number such as 0x281, not {can_id!r}")
    with _one_drive(stack, joint) as (drives, node_id):
        identifier = identifier if can_id else chosen.default_id(node_id)
        layout = None if disable else layout_of(entries, identifier, transmission)
        remap(drives, node_id, chosen, layout)
        print_pdos(drives, node_id, catalogue)
    print("The drive is now pre-operational. Nothing is saved.")
    return None


@app.command()
def errors(
    joint: Nodes = "all",
    clear: Annotated[bool, typer.Option("--clear", help="Then empty the history.")] = False,
    sim: options.Sim = False,
    config: options.Config = None,
    namespace: options.Namespace = "",
) -> None:
    """Print each drive's state and its error history, newest first."""
    from festo_driver.commissioning.listings import history_lines
    from festo_driver.drive import objects
    from festo_driver.drive.inspection import read_errors

    def show(drives: "Drives", node_id: int) -> None:
        history = drives.run(node_id, read_errors())
        state = drives.state(node_id).value.removesuffix(" reaction")
        print(f"{drives.name_of(node_id)}  {state}", *history_lines(history), sep="\n  ")
        if clear and history:
            drives.write(node_id, objects.ERROR_COUNT, 0)

    _for_each(Stack(config, sim, namespace), joint, show)


@app.command()
def save(
    joint: Nodes,
    sim: options.Sim = False,
    config: options.Config = None,
    namespace: options.Namespace = "",
) -> None:
    """Store the present settings in the drive's own memory.

    A running driver first puts back the drive's own settings, as it does before any change to what
    it has written. That drive is then silent until `festo ready`.
    """
    from festo_driver.commissioning.backup import leftover
    from festo_driver.drive import objects

    def store(drives: "Drives", node_id: int) -> None:
        for axis in drives.config.axes:
            if axis.drive.node_id == node_id and (reason := leftover(drives, axis)):
                raise GantryError(f"{axis.name}: {reason} first")
        drives.write(node_id, objects.SAVE_ALL, objects.SAVE_SIGNATURE)
        print(f"{drives.name_of(node_id)}  saved; leave its power on for a few seconds")

    _for_each(Stack(config, sim, namespace), joint, store)
