"""Every option that takes a quantity takes it with a unit, also those that are added later."""

import ast
import inspect
import re
import typing

import pytest
import typer
from typer.testing import CliRunner

from festo_driver.cli import options
from festo_driver.cli.main import app
from festo_driver.errors import GantryError
from festo_driver.formats import quantities
from support import ROOT

NAMES_A_QUANTITY = re.compile(
    r"seconds|timeout|speed|velocity|force|payload|tolerance|distance|length|angle|tilt|height"
)


def types_in(annotation):
    return {annotation}.union(*map(types_in, typing.get_args(annotation)))


def parameters(command, words=()):
    """The command's words, the parameter, its types and its parser."""
    signature = inspect.signature(command.callback).parameters if command.callback else {}
    for parameter in command.params:
        annotation, parser = signature[parameter.name].annotation, None
        if typing.get_origin(annotation) is typing.Annotated:
            annotation, info = typing.get_args(annotation)
            parser = info.parser
        yield (
            " ".join([*words, parameter.opts[0]]),
            command,
            parameter,
            types_in(annotation),
            parser,
        )
    for name, below in getattr(command, "commands", {}).items():
        yield from parameters(below, (*words, name))


ALL = {name: rest for name, *rest in parameters(typer.main.get_command(app))}
NUMBERS = [
    name
    for name, (_, parameter, types, _) in ALL.items()
    if float in types or (int in types and NAMES_A_QUANTITY.search(parameter.name))
]


def test_the_walk_finds_the_options():
    assert {"move --speed", "velocity --seconds", "calibrate propose --force"} <= set(NUMBERS)


@pytest.mark.parametrize("name", NUMBERS)
def test_a_number_takes_every_unit_of_its_kind_and_no_other(name):
    command, parameter, _, parser = ALL[name]
    assert isinstance(parser, options.QuantityParser), "declare it with options.quantity"

    def given(text):
        words = [parameter.opts[0]] * parameter.opts[0].startswith("-") + [text] * parameter.nargs
        value = command.make_context(name, words, resilient_parsing=True).params[parameter.name]
        return value[0] if isinstance(value, tuple | list) else value

    kind = parser.kind
    least = max(parser.least, 0)
    value = (least + min(parser.most, kind.most, least + 1)) / 2
    assert given(str(value)) == value
    for unit, scale in list(kind.units.items())[:: 1 + len(kind.units) // 20]:
        assert given(f"{value / scale:.12e} {unit.upper()}") == pytest.approx(value), unit
    for wrong in ("1 furlong", "nan", "1kg" if kind.scale("mm") else "1mm"):
        with pytest.raises(typer.BadParameter, match="is not a"):
            parser(wrong)


def test_no_command_turns_text_into_a_number_by_itself():
    """So the options that are text, such as `--to`, can only go through the one parser too."""
    for file in (ROOT / "festo_driver" / "cli").rglob("*.py"):
        for function in ast.walk(ast.parse(file.read_text())):
            if isinstance(function, ast.FunctionDef):
                names = "|".join(argument.arg for argument in function.args.args)
                pattern = rf"\bfloat\((?:{names})\b|map\(float"
                assert not (names and re.search(pattern, ast.unparse(function))), function.name


@pytest.mark.parametrize(
    ("command", "advice"),
    [
        ("velocity x=20", "20mm/s"),
        ("velocity rotz=-30", "-30deg/s"),
        ("profile x=250", "250mm"),
        ("profile rotx=90 --relative", "90deg"),
        ("profile x=0.1 --speed 25", "25%"),
        ("move --joints 590 0 0 0 0 0", "590mm"),
        ("move --to 0 0 0.6 --rpy 180 0 0", "180deg"),
        ("move --line --to 0 0 0.6 --tool-speed 50", "50mm/s"),
        ("speed 50", "50%"),
        ("teleop --speed 50", "50mm/s"),
        ("teach tool pen --xyz 0 0 85", "85mm"),
        ("run t.csv --tolerance 0.1", "0.1mm"),
        ("calibrate propose t.csv --max-tilt 60", "60deg"),
        ("calibrate set --payload 500", "500g"),
    ],
)
def test_a_forgotten_unit_is_refused_before_the_robot_is_looked_for(command, advice):
    try:
        message = CliRunner().invoke(app, command, catch_exceptions=False).output
    except GantryError as error:
        message = str(error)
    assert f"so write {advice}" in message


@pytest.mark.parametrize("text", ["0.02", "20MM/S", "1200 mm/min", "20mm"])
def test_a_joint_velocity_takes_units(text):
    assert options.joint_values([f"X={text}"], "/s") == {"joint_x": pytest.approx(0.02)}


def test_each_kind_can_read_its_own_example():
    for kind in vars(quantities).values():
        if isinstance(kind, quantities.Quantity):
            assert all(kind.parse(text) > 0 for text in kind.example.split(" or "))
