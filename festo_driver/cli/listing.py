"""How `--help` lists commands: each with its whole first sentence, under its group's heading."""

import re
from typing import Any

import typer
from typer.core import TyperGroup


class Listing(TyperGroup):
    def _by_heading(self) -> dict[str, list[str]]:
        return {"Commands": list(self.commands)}

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        widest = max(map(len, self.commands))
        for heading, names in self._by_heading().items():
            with formatter.section(heading):
                formatter.write_dl([(name.ljust(widest), self._summary(name)) for name in names])

    def _summary(self, name: str) -> str:
        return re.split(r"(?<=\.)\s", self.commands[name].help or "", maxsplit=1)[0]


def application_of(*groups: typer.Typer) -> typer.Typer:
    """A group's help is its heading."""

    class Headed(Listing):
        def _by_heading(self) -> dict[str, list[str]]:
            return {str(g.info.help): list(typer.main.get_group(g).commands) for g in groups}

    app = typer.Typer(
        cls=Headed,
        help="Driver and tools for the Festo six-axis gantry.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for group in groups:
        app.add_typer(group)
    return app
